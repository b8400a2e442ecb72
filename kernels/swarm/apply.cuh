// Eq. 3, one thread per particle: each swap depends on the last, so particles run in parallel
// and places do not.
#pragma once
#include "swarm/row.cuh"

template <class City> struct Position {
    Row<City> city_at, place_of;
};

template <class City> DEVICE void bring(Position<City> x, u32 place, u32 city) {
    const City displaced = x.city_at[place];
    const City source = x.place_of[city];
    x.city_at[source] = displaced;
    x.place_of[displaced] = source;
    x.city_at[place] = (City)city;
    x.place_of[city] = (City)place;
}

template <class City> DEVICE void apply(Position<City> x, Row<City> cities, u64 set, int chunk) {
    for_each_place(set, chunk, [&](u32 place) { bring(x, place, cities[place]); });
}
