// Applying an E-set to a tour: exchange its edges, then merge the subtours, smallest first.
// One warp per offspring.
#pragma once
#include "edge/offspring.cuh"

// In a merge, the cities of a large subtour try only their nearest few neighbours.
constexpr int SMALL_SUBTOUR = 50;
constexpr int LARGE_WIDTH = 5;
constexpr int MAX_WIDTH = 64;

// The 2-exchange that merges two subtours. It replaces u-u2 and v-v2 with u-v and u2-v2.
struct SubtourMerge {
    i64 cost;
    int u, v, u2, v2;

    DEVICE bool beats(const SubtourMerge& other) const {
        if (cost != other.cost) return cost < other.cost;
        if (u != other.u) return u < other.u;
        if (v != other.v) return v < other.v;
        return u2 != other.u2 ? u2 < other.u2 : v2 < other.v2;
    }

    DEVICE void share() {
        Least cheapest = {cost, lane()};
        cheapest.share();
        for (u32 tied = lanes_where(u >= 0 && cost == cheapest.value); LANES > 1 && tied;
             tied &= tied - 1) {
            const int source = lowest_bit(tied);
            const SubtourMerge other = {cheapest.value, from_lane(u, source), from_lane(v, source),
                                        from_lane(u2, source), from_lane(v2, source)};
            if (other.beats(*this)) *this = other;
        }
    }
};

// A city's two edges in an offspring. Of a split city's, only the first counts: the free one.
struct Sides {
    int city[2];
    i64 weight[2];
};

template <class City, class Weights>
DEVICE Sides sides_of(const Offspring<City>& offspring, Weights weight, int city, int place,
                      int segment) {
    const int a = offspring.beside(place, segment, false),
              b = offspring.beside(place, segment, true);
    if (!Weights::IS_SPLIT) return {{a, b}, {weight(city, a), weight(city, b)}};
    const int other = a ^ b ^ city ^ 1;
    const i64 free_weight = weight(city, other);
    return {{other, other}, {free_weight, free_weight}};
}

// As in Lin and Kernighan's search, the first new edge may not use up the whole gain.
template <class City, class Weights>
DEVICE SubtourMerge cheapest_merge(const EdgeJob& job, const Offspring<City> offspring,
                                   Weights weight, int subtour, i64 gain) {
    const Tour<City> tour = offspring.tour;
    const int width =
        lesser(job.width, offspring.sizes[subtour] > SMALL_SUBTOUR ? LARGE_WIDTH : MAX_WIDTH);
    // On a GPU each lane takes one neighbour of one city.
    const int spread = lesser(width, LANES);
    const int together = LANES / spread;
    const int first_step = lane() / spread;
    const int first_rank = lane() % spread;
    SubtourMerge best = {LONGEST, -1};
    for (int segment = 0; segment < offspring.count; ++segment) {
        if (offspring.cuts[segment].subtour != subtour || first_step == together) continue;
        const int first = tour.after(offspring.cuts[segment].place);
        const int length = offspring.length_of(segment);
        const int tried = lesser(length, 2 * job.merge_range);
        for (int step = first_step; step < tried; step += together) {
            const int place =
                tour.wrapped(first + step + (step < job.merge_range ? 0 : length - tried));
            const int u = tour.order[place];
            const ReadOnly<i32> near = job.neighbours + (i64)u * job.width;
            u64 elsewhere = 0;  // neighbours in other segments
            for (int rank = first_rank; rank < width; rank += spread)
                elsewhere |= (u64)(tour.wrapped(tour.place_of[near[rank]] - first) >= length)
                             << rank;
            if (!elsewhere) continue;
            const Sides at_u = sides_of(offspring, weight, u, place, segment);
            const i64 reach = gain + greater(at_u.weight[0], at_u.weight[1]);
            for (; elsewhere; elsewhere &= elsewhere - 1) {
                const int rank = lowest_bit(elsewhere);
                const i64 bridge = job.neighbour_weights[(i64)u * job.width + rank];
                if (bridge > reach) break;
                release_registers();
                const int v = near[rank];
                const int v_place = tour.place_of[v];
                const int v_segment = offspring.segment_at(v_place);
                if (offspring.cuts[v_segment].subtour == subtour) continue;
                const Sides at_v = sides_of(offspring, weight, v, v_place, v_segment);
                UNROLL(4)
                for (int i = 0; i < (Weights::IS_SPLIT ? 1 : 4); ++i) {
                    const int u2 = at_u.city[i / 2];
                    const int v2 = at_v.city[i % 2];
                    const i64 least = bridge - at_u.weight[i / 2] - at_v.weight[i % 2];
                    // A symmetric table is quicker to read than this is to predict.
                    constexpr bool IS_QUICK = Weights::IS_TABLE && !Weights::IS_SPLIT;
                    if (!IS_QUICK && least > lesser(best.cost, gain)) continue;
                    const SubtourMerge merge = {least + weight(u2, v2), u, v, u2, v2};
                    if (merge.beats(best)) best = merge;
                }
            }
        }
    }
    best.share();
    return best;
}

// Builds the offspring. Returns by how much it shortens the tour, or 0 as soon as no gain is left.
template <class City, class Weights>
DEVICE i64 assemble(const EdgeJob& job, Offspring<City>& offspring, Weights weight, ESet e_set) {
    const i32* cities = e_set.cities;
    i64 gain = 0;
    for (int i = lane(); i < e_set.edges; i += LANES)
        gain += weight(cities[2 * i], cities[2 * i + 1]) -
                weight(cities[2 * i], cities[2 * e_set.before(i) + 1]);
    gain = sum_lanes(gain);
    if (gain <= 0) return 0;
    const int subtours = offspring.exchange(e_set);
    // A merge makes up to two more cuts.
    if (lesser(e_set.edges + 2 * (subtours - 1), offspring.tour.cities) > job.max_cuts) return 0;
    const i32* sizes = offspring.sizes;
    for (int merges = 1; merges < subtours; ++merges) {
        int smallest = 0;
        for (int subtour = 1; subtour < subtours; ++subtour)
            if (sizes[subtour] && sizes[subtour] < sizes[smallest]) smallest = subtour;
        const SubtourMerge merge = cheapest_merge(job, offspring, weight, smallest, gain);
        if (merge.cost >= gain) return 0;
        gain -= merge.cost;
        offspring.splice(merge.u, merge.v, merge.u2, merge.v2);
    }
    return gain;
}
