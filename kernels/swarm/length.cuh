// Tour length, one thread per particle.
#pragma once
#include "swarm/apply.cuh"

// The length of the edges that lead to these places. The same pass rebuilds place_of, which spares
// the mutations from keeping it.
template <class City, class Weights>
DEVICE i64 measure_and_index(Position<City> x, Weights weight, int cities, Range places) {
    i64 length = 0;
    u32 previous = x.city_at[(places.first ? places.first : cities) - 1];
    UNROLL(4)
    for (int place = places.first; place < places.end; ++place) {
        const u32 city = x.city_at[place];
        x.place_of[city] = (City)place;
        length += weight(previous, city);
        previous = city;
    }
    return length;
}
