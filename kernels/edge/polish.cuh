// A region's proposals for a particle that is starting: a Lin-Kernighan move from each city whose
// edges have changed. A tour of one region has no one to wait for, and takes each move at once.
// One warp per region of a particle.
#pragma once
#include "edge/checks.cuh"
#include "edge/flip.cuh"
#include "edge/working_copy.cuh"

// A starting particle has no links yet, and keeps these in their place.
enum Attention { SETTLED, UNSETTLED, CLAIMED };

// Unless an earlier move of this region has one of its cities. Returns the rows that it took.
template <class City>
DEVICE int write_proposal(const LkMove<City>& lk_move, i64 gain, Region region,
                          Proposal* proposal) {
    City* attention = lk_move.tour.links;
    const auto t = [&](int index) { return lk_move.t(index); };
    for (int i = 0; i < lk_move.size; ++i)
        if (region.holds(t(i)) && attention[t(i)] == CLAIMED) return 0;
    for (int i = 0; i < lk_move.size; ++i)
        if (region.holds(t(i))) attention[t(i)] = CLAIMED;
    *proposal = {gain, lk_move.size / 2, 1};
    for (int i = 0; i < lk_move.size; i += 2)
        proposal->exchanges()[i / 2] = {{t(i), t(i + 1)},
                                        {t(i + 1), t(i + 2 < lk_move.size ? i + 2 : 0)}};
    return 1 + lk_move.size / 2;
}

// How far polishing has come in its sweeps over the unsettled cities.
struct PolishingCursor {
    int listed = 0;
    int searched = 0;
    bool sweeps_again = true;
    int rows_used = 0;
};

template <class City, class Weights>
DEVICE void propose_polishing(EdgeSwarm<City> swarm, int particle, int index, Scratch scratch,
                              WarpSlice& slice) {
    const EdgeJob& job = swarm.job;
    i32* unsettled = scratch.take<i32>(job.region_size);
    const Region region(job, index, job.region_size);
    const Tour<City> tour = swarm.tour(particle);
    LkMove<City> lk_move(job.polishes_in_place ? working_copy(tour) : tour);
    City* attention = lk_move.tour.links;
    Proposal* rows = swarm.proposals(particle, index);
    const Graph<Weights> graph = {job.neighbours, job.neighbour_weights, job.width, job.deep_width,
                                  job.weights};
    PolishingCursor at;
    slice.restore(at);
    while (at.searched < at.listed || at.sweeps_again) {
        if (at.searched == at.listed) {
            at.listed =
                list_where(region, unsettled, [&](i64 city) { return attention[city] != 0; });
            at.searched = 0;
            at.sweeps_again = false;
            slice.spend_together(region.size(), 2);
            continue;
        }
        if (slice.pauses()) break;
        const int city = unsettled[at.searched++];
        if (attention[city] == CLAIMED) continue;
        const i64 gain = lk_move.search(graph, city, job.polishing_steps, slice);
        sync_lanes();
        if (!gain) {
            if (lane() == 0) attention[city] = SETTLED;
        } else if (job.polishes_in_place) {
            IF_CHECKED(const i64 before = length_of(lk_move.tour, graph.weight));
            make_reversals(lk_move);
            at.sweeps_again = true;
            CHECK(before - length_of(lk_move.tour, graph.weight) == gain);
            for (int k = 0; lane() == 0 && k < lk_move.size; ++k)
                attention[lk_move.t(k)] = UNSETTLED;
        } else if (lane() == 0 && at.rows_used + 1 + lk_move.size / 2 < job.proposal_rows) {
            at.rows_used += write_proposal(lk_move, gain, region, rows + at.rows_used);
        }
        sync_lanes();
    }
    write_back(tour, lk_move.tour);
    slice.save(at);
    if (lane() == 0) rows[at.rows_used].size = 0;
}
