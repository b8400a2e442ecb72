// The reversion mutation (section 3.1), one thread per particle.
#pragma once
#include "swarm/row.cuh"

template <class City, class Part>
DEVICE void reverse(Row<City> tour, int one_end, int other_end, Part& slice) {
    const int low = lesser(one_end, other_end);
    const int high = greater(one_end, other_end);
    const Range swaps = slice.next((high - low + 1) / 2, PLACE_STEPS);
    for (int swap = swaps.first; swap < swaps.end; ++swap) {
        const City city = tour[low + swap];
        tour[low + swap] = tour[high - swap];
        tour[high - swap] = city;
    }
}
