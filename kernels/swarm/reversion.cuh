// The reversion mutation (section 3.1), one thread per particle.
#pragma once
#include "swarm/row.cuh"

template <class City> DEVICE void reverse(Row<City> tour, int one_end, int other_end) {
    for (int low = lesser(one_end, other_end), high = greater(one_end, other_end); low < high;
         ++low, --high) {
        const City city = tour[low];
        tour[low] = tour[high];
        tour[high] = city;
    }
}
