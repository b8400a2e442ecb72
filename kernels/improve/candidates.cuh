// A node's candidate list: the caller's own, or the nearest cities for plain moves, or near cities
// in every direction for Lin-Kernighan moves. One thread per node.
// local_search/reference/costs.py is the NumPy twin.
#pragma once
#include "edge/candidate_lists.cuh"
#include "edge/cell.cuh"
#include "improve/state.cuh"

constexpr int MAX_GIVEN_NEIGHBOURS = 128;  // a Step's turn has room for no more
constexpr int PLAIN_WIDTH = 8;             // it changes no tour, since plain moves can look past it
constexpr int LIN_KERNIGHAN_WIDTH = 12;
constexpr int CITY_BITS = 20;

// A key is a measure of distance, with a city's number in place of its lowest bits.
DEVICE i64 key_of(i64 measure, int city) { return measure >> CITY_BITS << CITY_BITS | city; }
DEVICE int city_in(i64 key) { return key & ((1 << CITY_BITS) - 1); }
DEVICE i64 measure_in(i64 key) { return key - city_in(key); }

// The least keys, in registers. A CPU cannot predict where a key belongs, so nothing asks that.
template <int COUNT> struct LeastKeys {
    i64 keys[COUNT];

    // A place that no key under the limit fills has the city itself.
    DEVICE LeastKeys(int city, i64 limit = LONGEST) {
        UNROLL(12)
        for (int rank = 0; rank < COUNT; ++rank) keys[rank] = key_of(limit, city);
    }

    DEVICE void offer(i64 key) {
        if (key > keys[COUNT - 1]) return;
        UNROLL(12)
        for (int rank = COUNT - 1; rank > 0; --rank)
            keys[rank] = lesser(keys[rank], greater(keys[rank - 1], key));
        keys[0] = lesser(keys[0], key);
    }
};

struct CandidateList {
    const ImproveBatch& batch;
    int instance, node;
    i32* chosen;
    i64* weights;

    DEVICE const ImproveInstance& own() const { return instance_of(batch, instance); }

    // A city's own number and -1 are passed over. A split city's neighbours follow its exit.
    DEVICE int take_given() const {
        const int is_split = own().is_split;
        const int city = node >> is_split;
        if (is_split && node % 2 == 0) return 0;
        int count = 0;
        for (int rank = 0; rank < batch.width; ++rank) {
            const i64 other = whole_entry(batch.given_neighbours, instance, city, rank);
            if (other < -1 || other >= batch.cities) atomic_add(batch.faults, 1);
            else if (other != -1 && other != city) chosen[count++] = other << is_split;
        }
        return count;
    }

    // Calls visit(key, quadrant) for each other point. The bits of a square are in its order.
    template <class Visit> DEVICE void for_each_point(Visit visit) const {
        const int axes = batch.axes;
        const int cities = batch.cities;
        ReadOnly<f64> point = own().weights.points;
        const ReadOnly<f64> here = point + node * axes;
        const f64 x = here[0];
        const f64 y = here[1];
        const f64 z = here[axes - 1];
        for (int other = 0; other < cities; ++other, point = point + axes) {
            const f64 dx = point[0] - x;
            const f64 dy = point[1] - y;
            const f64 dz = axes == 3 ? point[2] - z : 0;
            const i64 key = key_of(bits_of(dx * dx + dy * dy + dz * dz), other);
            if (other != node) visit(key, (dx < 0) + 2 * (dy < 0));
        }
    }

    // The weights come from the keys, and so are lower bounds. Plain moves need no more.
    DEVICE void take_nearest() const {
        // Among evenly spread points, about as many as a list holds are within this square's root.
        const f64 reach = own().heaviest * own().heaviest * PLAIN_WIDTH / (5.0 * batch.cities);
        LeastKeys<PLAIN_WIDTH> nearest(node, batch.axes ? bits_of(reach) : UNAFFORDABLE);
        if (batch.axes) {
            for_each_point([&](i64 key, int) { nearest.offer(key); });
        } else {
            const WideTable weight(own().weights);
            for (int other = 0; other < batch.cities; ++other)
                if (other != node) nearest.offer(key_of(weight(node, other), other));
        }
        UNROLL(8)
        for (int rank = 0; rank < PLAIN_WIDTH; ++rank) {
            const i64 key = nearest.keys[rank];
            chosen[rank] = city_in(key);
            weights[rank] = measure_in(key);
            if (batch.axes) weights[rank] = sqrt(real_with(measure_in(key))) * own().weights.scale;
        }
    }

    // The nearest alone never leave a cluster, so each quadrant's nearest is among them.
    DEVICE void take_by_quadrants(Choice& choice) const {
        LeastKeys<LIN_KERNIGHAN_WIDTH> nearest(node);
        i64 leaders[4];
        for (i64& leader : leaders) leader = key_of(LONGEST, node);
        for_each_point([&](i64 key, int quadrant) {
            nearest.offer(key);
            leaders[quadrant] = lesser(leaders[quadrant], key);
        });
        for (const i64 key : leaders) choice.offer(city_in(key));
        for (const i64 key : nearest.keys) choice.offer(city_in(key));
    }

    template <class Weights> DEVICE void fill() const {
        for (int rank = 0; rank < batch.width; ++rank) {
            chosen[rank] = node;
            weights[rank] = UNAFFORDABLE;
        }
        Choice choice = {node, batch.width, chosen, 0};
        if (batch.given_neighbours.address) choice.count = take_given();
        else if (batch.moves != LIN_KERNIGHAN_MOVES) return take_nearest();
        else if (batch.axes) take_by_quadrants(choice);
        else if constexpr (Weights::IS_TABLE)
            choose_by_cones<Weights>(own().weights, own().is_split, choice);
        const Weights weight(own().weights);
        sort_candidates(chosen, weights, choice.count, [&](int to) { return weight(node, to); });
    }
};

// Nodes are numbered on through all instances.
template <class Weights> DEVICE void list_neighbours(const ImproveBatch& batch, int number) {
    const int instance = number / batch.nodes;
    const int node = number % batch.nodes;
    const ImproveInstance& own = instance_of(batch, instance);
    if (!own.is_usable || node >= own.weights.cities || batch.cities == 1) return;
    const i64 first = (i64)number * batch.width;
    const CandidateList list = {batch, instance, node, batch.neighbours + first,
                                batch.neighbour_weights + first};
    if constexpr (Weights::IS_TABLE)
        if (own.is_split) return list.fill<Arcs>();
    list.fill<Weights>();
}
