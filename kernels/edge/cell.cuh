// Some cities that lie close, copied out of a tour as a small instance of their own. Each stretch
// of the tour that runs outside becomes a locked edge. One warp per cell.
#pragma once
#include "edge/state.cuh"

constexpr i64 UNAFFORDABLE = 1LL << 61;

template <class Weights> struct Cell {
    i32* neighbours;  // those inside, then the city itself
    i64* neighbour_weights;
    int width, deep_width;
    Weights weight;
    i32* cities;  // each one's number in the instance
    i32* locks;   // two per city: the other ends of its locked edges, or -1
    Tour<u16> tour;
    i64* potentials;  // 0 unless potentials.cuh has set them
    int shift;        // of the weights, which makes room for fractions in the potentials

    DEVICE i64 plain(int a, int b) const { return weight(cities[a], cities[b]); }
    DEVICE i64 raised(i64 plain, int a, int b) const {
        return (i64)((u64)plain << shift) + potentials[a] + potentials[b];
    }
    DEVICE i64 adding(int a, int b) const { return raised(plain(a, b), a, b); }
    DEVICE i64 removing(int a, int b) const {
        const i64 own = plain(a, b);
        const bool is_locked = (locks[2 * a] == b) | (locks[2 * a + 1] == b) | (own < 0);
        return is_locked ? -UNAFFORDABLE : raised(own, a, b);
    }
    DEVICE bool is_fixed(int a, int b) const { return removing(a, b) == -UNAFFORDABLE; }
};

// Puts a neighbour at `rank` of a candidate list, or before that if it is lighter than those there.
DEVICE void sort_into(i32* near, i64* weights, int rank, int other, i64 weight) {
    for (; rank && weight < weights[rank - 1]; --rank)
        near[rank] = near[rank - 1], weights[rank] = weights[rank - 1];
    near[rank] = other, weights[rank] = weight;
}

// A stretch of one of the job's orderings, which may wrap around.
struct Stretch {
    const i32* ordering;
    int cities, first, size;

    // All particles of an iteration have the same cells.
    DEVICE Stretch(const EdgeJob& job, RandomStream rng, Region region)
        : cities(job.weights.cities) {
        const u32 word = RandomStream{rng.seed, rng.iteration, 0}.draw(FOR_CELLS, 0).a;
        ordering = job.orderings + rng.iteration % job.ordering_count * 2 * (i64)cities;
        first = (region.first + below(word, cities)) % cities;
        size = region.size();
    }
    DEVICE int city(int index) const {
        return ordering[first + index - (first + index >= cities ? cities : 0)];
    }
    // -1 for a city outside.
    DEVICE int index_of(int city) const {
        const int rank = ordering[cities + city],
                  index = rank - first + (rank < first ? cities : 0);
        return index < size ? index : -1;
    }
};

template <class Weights>
DEVICE void copy_neighbours(const EdgeJob& job, Stretch stretch, const Cell<Weights>& cell) {
    for (int index = lane(); index < stretch.size; index += LANES) {
        const i64 row = (i64)(cell.cities[index] = stretch.city(index)) * job.width;
        int kept = index * job.width;
        for (int rank = 0; rank < job.width; ++rank) {
            const int other = stretch.index_of(job.neighbours[row + rank]);
            cell.neighbours[kept] = other;
            cell.neighbour_weights[kept] = job.neighbour_weights[row + rank];
            kept += other >= 0;
        }
        for (; kept < (index + 1) * job.width; ++kept)
            cell.neighbours[kept] = index, cell.neighbour_weights[kept] = UNAFFORDABLE;
    }
    sync_lanes();
}

// The cell's cities in the order of the whole tour. `spare` holds two numbers for each.
template <class City, class Members>
DEVICE_LARGE void copy_tour(Tour<City> whole, Members members, Tour<u16> tour, i32* locks,
                            i32* spare) {
    const auto place_of = [&](int index) -> int { return whole.place_of[members.city(index)]; };
    // Runs of cities inside begin where the tour enters, or where its array begins.
    i32 *starts = spare, *sorted = spare + tour.cities;
    const int runs = list_where({0, tour.cities}, starts, [&](int index) {
        const int place = place_of(index);
        return !place || members.index_of(whole.order[place - 1]) < 0;
    });
    for (int run = lane(); run < runs; run += LANES) starts[run] = place_of(starts[run]);
    sync_lanes();
    for (int run = lane(); run < runs; run += LANES)
        sorted[count_under(starts, runs, starts[run])] = starts[run];
    sync_lanes();
    for (int run = 0, filled = 0; run < runs; ++run)
        for (int first = sorted[run], inside = LANES; inside == LANES; first += LANES) {
            const int place = first + lane();
            const int index = place < whole.cities ? members.index_of(whole.order[place]) : -1;
            inside = lowest_bit(lanes_where(index < 0) | 1ULL << LANES);
            if (lane() < inside) tour.put(filled + lane(), index);
            filled += inside;
        }
    sync_lanes();
    for (int index = lane(); index < tour.cities; index += LANES)
        for (int side = 0; side < 2; ++side) {
            const bool leaves = members.index_of(whole.beside(members.city(index), side)) < 0;
            locks[2 * index + side] = leaves ? tour.beside(index, side) : -1;
        }
    sync_lanes();
}
