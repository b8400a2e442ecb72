// A particle's diversity, one thread per particle, kept as an integer:
// diversity = disagreements / (3 * cities).
#pragma once
#include "swarm/row.cuh"

template <class City>
DEVICE int disagreements(Row<City> tour, Row<City> own_best, Row<City> global_best, int cities) {
    int count = 0;
    for (int chunk = 0; chunk < chunks_of(cities); ++chunk)
        count += count_bits(differing(tour, own_best, chunk, cities)) +
                 count_bits(differing(tour, global_best, chunk, cities)) +
                 count_bits(differing(own_best, global_best, chunk, cities));
    return count;
}
