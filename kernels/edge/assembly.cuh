// Applying a cycle to a tour: exchange its edges, then join the subtours, smallest first.
// One lane per candidate.
#pragma once
#include "edge/candidate.cuh"

// Joining costs time in proportion to a subtour's size, so a large one is joined only for a cycle
// that already gains, and only to its cities' nearest few neighbours.
constexpr int SMALL_SUBTOUR = 50, LARGE_WIDTH = 5, MAX_WIDTH = 64;

// Replaces u-u2 and v-v2 with u-v and u2-v2.
struct Joint {
    i64 cost;
    int u, v, u2, v2;

    DEVICE bool beats(const Joint& other) const {
        if (cost != other.cost) return cost < other.cost;
        if (u != other.u) return u < other.u;
        if (v != other.v) return v < other.v;
        return u2 != other.u2 ? u2 < other.u2 : v2 < other.v2;
    }
};

// A city's two edges in a candidate.
struct Sides {
    int city[2];
    i64 weight[2];
};

template <class City, class Weights>
DEVICE Sides sides_of(const Candidate<City>& candidate, Weights weight, int city, int place,
                      int segment) {
    const int a = candidate.beside(place, segment, false),
              b = candidate.beside(place, segment, true);
    return {{a, b}, {weight(city, a), weight(city, b)}};
}

// As in Lin and Kernighan's search, the first new edge may not use up the whole gain.
template <class City, class Weights>
DEVICE Joint cheapest_joint(const EdgeJob& job, const Candidate<City> candidate, Weights weight,
                            int subtour, i64 gain) {
    const Tour<City> tour = candidate.tour;
    const int width =
        lesser(job.width, candidate.sizes[subtour] > SMALL_SUBTOUR ? LARGE_WIDTH : MAX_WIDTH);
    Joint best = {LONGEST, -1};
    for (int segment = 0; segment < candidate.count; ++segment) {
        if (candidate.cuts[segment].subtour != subtour) continue;
        const int first = tour.after(candidate.cuts[segment].place);
        const int length = candidate.length_of(segment);
        for (int step = 0, place = first; step < length; ++step, place = tour.after(place)) {
            const int u = tour.order[place];
            const i32* near = job.neighbours + (i64)u * job.width;
            u64 elsewhere = 0;  // neighbours in other segments
            for (int rank = 0; rank < width; ++rank)
                elsewhere |= (u64)(tour.wrapped(tour.place_of[near[rank]] - first) >= length)
                             << rank;
            if (!elsewhere) continue;
            const Sides at_u = sides_of(candidate, weight, u, place, segment);
            const i64 reach = gain + greater(at_u.weight[0], at_u.weight[1]);
            for (; elsewhere; elsewhere &= elsewhere - 1) {
                const int rank = lowest_bit(elsewhere);
                const i64 bridge = job.neighbour_weights[(i64)u * job.width + rank];
                if (bridge > reach) break;
                const int v = near[rank], v_place = tour.place_of[v];
                const int v_segment = candidate.segment_at(v_place);
                if (candidate.cuts[v_segment].subtour == subtour) continue;
                const Sides at_v = sides_of(candidate, weight, v, v_place, v_segment);
                UNROLL(4)
                for (int i = 0; i < 4; ++i) {
                    const int u2 = at_u.city[i / 2], v2 = at_v.city[i % 2];
                    const i64 cost =
                        bridge + weight(u2, v2) - at_u.weight[i / 2] - at_v.weight[i % 2];
                    const Joint joint = {cost, u, v, u2, v2};
                    if (joint.beats(best)) best = joint;
                }
            }
        }
    }
    return best;
}

// Builds the candidate. Returns by how much it shortens the tour, or 0 if it does not.
template <class City, class Weights>
DEVICE i64 assemble(const EdgeJob& job, Candidate<City>& candidate, Weights weight,
                    const i32* cycle, int length) {
    i64 gain = 0;
    for (int i = 0; i < length; i += 2)
        gain += weight(cycle[i], cycle[i + 1]) - weight(cycle[i], cycle[i ? i - 1 : length - 1]);
    const int subtours = candidate.exchange(cycle, length);
    const i32* sizes = candidate.sizes;
    for (int joints = 1; joints < subtours; ++joints) {
        int smallest = 0;
        for (int subtour = 1; subtour < subtours; ++subtour)
            if (sizes[subtour] && sizes[subtour] < sizes[smallest]) smallest = subtour;
        if (gain <= 0 && sizes[smallest] > SMALL_SUBTOUR) return 0;
        const Joint joint = cheapest_joint(job, candidate, weight, smallest, gain);
        if (joint.u < 0) return 0;
        gain -= joint.cost;
        candidate.splice(joint.u, joint.v, joint.u2, joint.v2);
    }
    return greater(gain, (i64)0);
}
