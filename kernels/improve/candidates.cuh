// A node's candidate list: the caller's own, or the nearest cities for plain moves, or edge's for
// Lin-Kernighan moves. One thread per node.
#pragma once
#include "edge/candidate_lists.cuh"
#include "edge/cell.cuh"
#include "improve/state.cuh"

constexpr int MAX_GIVEN_NEIGHBOURS = 128;  // a Step's turn has room for no more

// A city's own number and -1 are passed over. A split city's neighbours follow its exit.
DEVICE int take_given(const ImproveBatch& batch, int instance, int node, i32* chosen) {
    const int is_split = instance_of(batch, instance).is_split, city = node >> is_split;
    if (is_split && node % 2 == 0) return 0;
    int count = 0;
    for (int rank = 0; rank < batch.width; ++rank) {
        const i64 other = whole_entry(batch.given_neighbours, instance, city, rank);
        if (other < -1 || other >= batch.cities) atomic_add(batch.faults, 1);
        else if (other != -1 && other != city) chosen[count++] = other << is_split;
    }
    return count;
}

template <class Weights> DEVICE void list_node(const ImproveBatch& batch, int instance, int node) {
    const ImproveInstance& own = instance_of(batch, instance);
    const Weights weight(own.weights);
    const int width = batch.width, nodes = own.weights.cities;
    const i64 first = ((i64)instance * batch.nodes + node) * width;
    i32* chosen = batch.neighbours + first;
    i64* weights = batch.neighbour_weights + first;
    for (int rank = 0; rank < width; ++rank) {
        chosen[rank] = node;
        weights[rank] = UNAFFORDABLE;
    }
    const auto weight_to = [&](int other) { return weight(node, other); };
    if (batch.given_neighbours.address) {
        sort_candidates(chosen, weights, take_given(batch, instance, node, chosen), weight_to);
    } else if (batch.moves == LIN_KERNIGHAN_MOVES && batch.cities > 1) {
        Choice choice = {node, width, chosen, 0};
        choose_by_cones<Weights>(own.weights, own.is_split, choice);
        sort_candidates(chosen, weights, width, weight_to);
    } else {
        for (int other = 0; other < nodes; ++other) {
            const i64 cost = weight_to(other);
            if (cost < weights[width - 1] && other != node)
                sort_into(chosen, weights, width - 1, other, cost);
        }
    }
}

// Nodes are numbered on through all instances.
template <class Weights> DEVICE void list_neighbours(const ImproveBatch& batch, int number) {
    const int instance = number / batch.nodes, node = number % batch.nodes;
    const ImproveInstance& own = instance_of(batch, instance);
    if (!own.is_usable || node >= own.weights.cities) return;
    if constexpr (Weights::IS_TABLE)
        if (own.is_split) return list_node<Arcs>(batch, instance, node);
    list_node<Weights>(batch, instance, node);
}
