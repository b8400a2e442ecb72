// A particle's diversity, one thread per particle, kept as an integer:
// diversity = disagreements / (3 * cities).
#pragma once
#include "swarm/row.cuh"

template <class City>
DEVICE int disagreements(Row<City> tour, Row<City> own_best, Row<City> global_best, int cities,
                         Range chunks) {
    int count = 0;
#if ON_GPU
    // With no vector comparison to use, one pass over three rows beats three over two.
    const int end = lesser(chunks.end * CHUNK, cities);
    UNROLL(4)
    for (int place = chunks.first * CHUNK; place < end; ++place) {
        const u32 a = tour[place];
        const u32 b = own_best[place];
        const u32 c = global_best[place];
        count += (a != b) + (a != c) + (b != c);
    }
#else
    for (int chunk = chunks.first; chunk < chunks.end; ++chunk)
        count += count_bits(differing(tour, own_best, chunk, cities)) +
                 count_bits(differing(tour, global_best, chunk, cities)) +
                 count_bits(differing(own_best, global_best, chunk, cities));
#endif
    return count;
}
