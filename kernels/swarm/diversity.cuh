// A particle's diversity, one thread per particle, kept as an integer:
// diversity = disagreements / (3 * cities).
#pragma once
#include "swarm/row.cuh"

template <class City>
DEVICE int disagreements(Row<City> tour, Row<City> own_best, Row<City> global_best, int cities) {
    int count = 0;
#if ON_GPU
    // With no vector comparison to use, one pass over three rows beats three over two.
    UNROLL(4)
    for (int place = 0; place < cities; ++place) {
        const u32 a = tour[place], b = own_best[place], c = global_best[place];
        count += (a != b) + (a != c) + (b != c);
    }
#else
    for (int chunk = 0; chunk < chunks_of(cities); ++chunk)
        count += count_bits(differing(tour, own_best, chunk, cities)) +
                 count_bits(differing(tour, global_best, chunk, cities)) +
                 count_bits(differing(own_best, global_best, chunk, cities));
#endif
    return count;
}
