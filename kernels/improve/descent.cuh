// Edge's Lin-Kernighan moves from every city, and then its kicks. One warp per tour.
// local_search/reference/descent.py is the NumPy twin.
#pragma once
#include "edge/bridges.cuh"
#include "edge/flip.cuh"
#include "edge/working_copy.cuh"
#include "improve/state.cuh"

// The most in a move before the first kick, unless cities are split.
constexpr int DESCENT_STEPS = 1;

// Goes on from where the record says, until the search ends or `stops()`.
template <class Weights, class Stop>
DEVICE void descend(const Sample& sample, TourRecord& at, WarpSlice& slice, Stop stops) {
    const ImproveBatch& batch = sample.batch;
    const bool is_split = sample.own().is_split;
    const Graph<Weights> graph = {batch.neighbours + sample.first_neighbour(),
                                  batch.neighbour_weights + sample.first_neighbour(), batch.width,
                                  is_split ? batch.width : batch.deep_width, sample.own().weights};
    const Tour<u32> tour = working_copy(sample.tour());
    const Tour<u32> kept = sample.tour(true);
    const int nodes = tour.cities;
    const int kicks = nodes >= FEWEST_KICKED ? batch.kicks : 0;
    Queue queue = {sample.queue(), sample.queue() + nodes, nodes, at.queue_head, at.queue_size};
    LkMove<u32> lk_move(tour);

    UNROLL(1)
    while (!stops()) {
        bool has_move;
        if (queue.size) {
            const int city = queue.take();
            OldSides old;
            if (at.kicks % THOROUGH_KICK) old = {kept.beside(city, false), kept.beside(city, true)};
            const int steps = at.kicks || is_split ? MAX_STEPS : DESCENT_STEPS;
            const i64 gain = lk_move.search(graph, city, steps, slice, old);
            slice.spend(QUEUE_STEPS);
            at.gain += gain;
            has_move = gain != 0;
        } else {
            if (at.gain < 0) copy_places(tour, kept);
            at.is_finished = at.kicks == kicks;
            if (at.is_finished) break;
            if (at.gain >= 0) copy_places(kept, tour);
            ++at.kicks;
            WarpSubstream stream({batch.seed, (u32)at.kicks, (u32)sample.sample}, FOR_BRIDGES);
            has_move = draw_bridge(graph, lk_move, stream);
            at.gain = has_move ? bridge_gain(graph, lk_move) : 0;
            slice.spend(BRIDGE_STEPS);
            slice.spend_together(nodes, 2);
        }
        if (!has_move) continue;
        make_reversals(lk_move);
        queue.add(lk_move);
        slice.spend_together(nodes, lk_move.reversal_count);
    }
    write_back(sample.tour(), tour);
    at.queue_head = queue.head;
    at.queue_size = queue.size;
}
