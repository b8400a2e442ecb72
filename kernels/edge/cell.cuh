// Some cities that lie close, copied out of a tour as a small instance of their own. Each stretch
// of the tour that runs outside becomes a locked edge. One warp per cell.
#pragma once
#include "edge/state.cuh"

constexpr i64 UNAFFORDABLE = 1LL << 61;

// All that pricing an edge needs of either end comes with one load.
struct alignas(16) CellCity {
    i64 potential;  // 0 unless potentials.cuh has set it
    i32 number;     // in the instance
    u16 locks[2];   // the other ends of its locked edges, or the city itself
};

DEVICE Tour<u16> new_tour(int cities, Scratch& scratch) {
    u16* order = scratch.take<u16>(4 * cities);
    return {order, order + cities, order + 2 * cities, cities};
}

template <class Weights> struct Cell {
    CellCity* cities;
    i32* neighbours;  // those inside, then the city itself
    i64* neighbour_weights;
    Tour<u16> tour;
    int width;
    int deep_width;
    Weights weight;
    int shift = 0;  // of the weights, which makes room for fractions in the potentials

    DEVICE Cell(const EdgeJob& job, int size, Scratch& scratch)
        : cities(scratch.take<CellCity>(size)),
          neighbours(scratch.take<i32>(size * job.width)),
          neighbour_weights(scratch.take<i64>(size * job.width)),
          tour(new_tour(size, scratch)),
          width(job.width),
          deep_width(job.deep_width),
          weight(job.weights) {}

    DEVICE i64 plain(u32 a, u32 b) const { return weight(cities[a].number, cities[b].number); }
    DEVICE i64 raised(i64 plain, u32 a, u32 b) const {
        return (i64)((u64)plain << shift) + cities[a].potential + cities[b].potential;
    }
    DEVICE i64 adding(u32 a, u32 b) const { return raised(plain(a, b), a, b); }
    DEVICE i64 removing(u32 a, u32 b) const {
        const i64 own = plain(a, b);
        const bool is_locked = (cities[a].locks[0] == b) | (cities[a].locks[1] == b) | (own < 0);
        return is_locked ? -UNAFFORDABLE : raised(own, a, b);
    }
    DEVICE bool is_fixed(u32 a, u32 b) const { return removing(a, b) == -UNAFFORDABLE; }
};

// Puts a neighbour at `rank` of a candidate list, or before that if it is lighter than those there.
DEVICE void sort_into(i32* near, i64* weights, int rank, int other, i64 weight) {
    for (; rank && weight < weights[rank - 1]; --rank) {
        near[rank] = near[rank - 1];
        weights[rank] = weights[rank - 1];
    }
    near[rank] = other;
    weights[rank] = weight;
}

// A stretch of one of the job's orderings, which may wrap around.
struct Stretch {
    ReadOnly<i32> ordering;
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
        const int rank = ordering[cities + city];
        const int index = rank - first + (rank < first ? cities : 0);
        return index < size ? index : -1;
    }
};

template <class Weights, class Members>
DEVICE void enter_cities(const Cell<Weights>& cell, Members members) {
    for (int index = lane(); index < cell.tour.cities; index += LANES)
        cell.cities[index] = {0, members.city(index)};
}

template <class Weights>
DEVICE void copy_neighbours(const EdgeJob& job, Stretch stretch, const Cell<Weights>& cell) {
    for (int index = lane(); index < stretch.size; index += LANES) {
        const i64 row = (i64)stretch.city(index) * job.width;
        int kept = index * job.width;
        for (int rank = 0; rank < job.width; ++rank) {
            const int other = stretch.index_of(job.neighbours[row + rank]);
            cell.neighbours[kept] = other;
            cell.neighbour_weights[kept] = job.neighbour_weights[row + rank];
            kept += other >= 0;
        }
        for (; kept < (index + 1) * job.width; ++kept) {
            cell.neighbours[kept] = index;
            cell.neighbour_weights[kept] = UNAFFORDABLE;
        }
    }
    sync_lanes();
}

// The cell's cities in the order of the whole tour. `spare` holds two numbers for each.
template <class City, class Members>
DEVICE_LARGE void copy_tour(Tour<City> whole, Members members, Tour<u16> tour, CellCity* cities,
                            i32* spare) {
    const auto place_of = [&](int index) -> int { return whole.place_of[members.city(index)]; };
    // Runs of cities inside begin where the tour enters, or where its array begins.
    i32* starts = spare;
    i32* sorted = spare + tour.cities;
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
            cities[index].locks[side] = leaves ? tour.beside(index, side) : index;
        }
    sync_lanes();
}
