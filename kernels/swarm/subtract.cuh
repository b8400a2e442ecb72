// Eq. 4, one thread per particle. The cities of a - b are those of a, so only the set slots
// are computed and no velocity is written out.
#pragma once
#include "swarm/row.cuh"

template <class City> DEVICE u64 subtract(Row<City> a, Row<City> b, int chunk, int cities) {
    return differing(a, b, chunk, cities);
}
