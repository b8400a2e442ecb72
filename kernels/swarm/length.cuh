// Tour length, one thread per particle.
#pragma once
#include "swarm/apply.cuh"

// The same pass rebuilds place_of, which spares the mutations from keeping it.
template <class City, class Weights>
DEVICE i64 measure_and_index(Position<City> x, Weights weight, int cities) {
    i64 length = 0;
    u32 previous = x.city_at[cities - 1];
    UNROLL(4)
    for (int place = 0; place < cities; ++place) {
        const u32 city = x.city_at[place];
        x.place_of[city] = (City)place;
        length += weight(previous, city);
        previous = city;
    }
    return length;
}
