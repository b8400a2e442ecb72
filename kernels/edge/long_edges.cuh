// A cell made of the cities at a tour's long edges. Those edges join clusters, and lie too far
// apart for any candidate list or ordinary cell to hold two of them. One warp per cell.
#pragma once
#include "edge/cell.cuh"
#include "edge/lin_kernighan.cuh"

constexpr int FEWEST_LONG_ENDS = 16;
constexpr int LONG_ENDS_PER_CELL = 256;  // on average
constexpr int MAX_LONG_ENDS = 400;       // in any one

// Whether one of the city's edges is long for either of its ends.
template <class City, class Weights>
DEVICE bool is_long_end(const EdgeJob& job, Tour<City> tour, Weights weight, int city) {
    const auto usual = [&](int end) {
        return job.neighbour_weights[(i64)end * job.width + LONG_RANK];
    };
    bool is_long = false;
    UNROLL(1)
    for (int side = 0; side < 2; ++side) {
        const int other = tour.beside(city, side);
        is_long |= weight(city, other) > 2 * lesser(usual(city), usual(other));
    }
    return is_long;
}

// Returns 0 if they are too few to be worth a cell.
template <class City, class Weights>
DEVICE_LARGE int count_long_ends(const EdgeJob& job, Tour<City> tour) {
    if (!job.kicks_long_edges) return 0;
    i64 count = 0;
    for (int city = lane(); city < tour.cities; city += LANES)
        count += is_long_end(job, tour, Weights(job.weights), city);
    count = sum_lanes(count);
    return count < FEWEST_LONG_ENDS ? 0 : count;
}

// The first MAX_LONG_ENDS of a stretch, in its order.
struct LongEnds {
    Stretch stretch;
    i32* places;  // in the stretch
    int size;

    template <class City, class Weights>
    DEVICE_LARGE void find(const EdgeJob& job, Tour<City> tour, Weights weight) {
        const int most = lesser(MAX_LONG_ENDS, job.region_size);
        for (int first = 0; first < stretch.size && size < most; first += LANES) {
            const int place = first + lane();
            const bool is_long =
                place < stretch.size && is_long_end(job, tour, weight, stretch.city(place));
            const u32 found = lanes_where(is_long);
            if (is_long && size + lanes_before(found) < most)
                places[size + lanes_before(found)] = place;
            size = lesser(size + count_bits(found), most);
        }
        sync_lanes();
    }

    DEVICE int city(int index) const { return stretch.city(places[index]); }
    // -1 for any other city.
    DEVICE int index_of(int city) const {
        const int place = stretch.index_of(city);
        int first = 0;
        for (int left = size; left > 1; left -= left / 2)
            first += places[first + left / 2] <= place ? left / 2 : 0;
        return places[first] == place ? first : -1;
    }
};

// Each city's lightest edges within the cell, ties to the lower index. Locked ones are left out.
template <class Weights> DEVICE_LARGE void find_neighbours(const Cell<Weights>& cell) {
    for (int city = lane(); city < cell.tour.cities; city += LANES) {
        i32* near = cell.neighbours + city * cell.width;
        i64* weights = cell.neighbour_weights + city * cell.width;
        for (int rank = 0; rank < cell.width; ++rank) {
            near[rank] = city;
            weights[rank] = UNAFFORDABLE;
        }
        for (int other = 0; other < cell.tour.cities; ++other) {
            const i64 weight = cell.adding(city, other);
            if (weight < weights[cell.width - 1] && other != city && !cell.is_fixed(city, other))
                sort_into(near, weights, cell.width - 1, other, weight);
        }
    }
    sync_lanes();
}
