// A region's proposals for a particle that is starting: a chain from each city whose edges have
// changed. A tour of one region has no one to wait for, and takes each move at once.
// One warp per region of a particle.
#pragma once
#include "edge/flip.cuh"

// A starting particle has no links yet, and keeps these in their place.
enum Attention { SETTLED, UNSETTLED, CLAIMED };

// Unless an earlier move of this region has one of its cities. Returns the rows that it took.
template <class City>
DEVICE int write_proposal(const Chain<City>& chain, i64 gain, Region region, Proposal* proposal) {
    City* attention = chain.tour.links;
    const int* t = chain.t;
    for (int i = 0; i < chain.size; ++i)
        if (region.holds(t[i]) && attention[t[i]] == CLAIMED) return 0;
    for (int i = 0; i < chain.size; ++i)
        if (region.holds(t[i])) attention[t[i]] = CLAIMED;
    *proposal = {gain, chain.size / 2, 1};
    for (int i = 0; i < chain.size; i += 2)
        proposal->exchanges()[i / 2] = {{t[i], t[i + 1]},
                                        {t[i + 1], t[i + 2 < chain.size ? i + 2 : 0]}};
    return 1 + chain.size / 2;
}

template <class City, class Weights>
DEVICE void propose_polishing(EdgeSwarm<City> swarm, int particle, int index, i32* unsettled) {
    const EdgeJob& job = swarm.job;
    const Region region(job, index);
    Chain<City> chain;
    chain.tour = swarm.tour(particle);
    City* attention = chain.tour.links;
    Proposal* rows = swarm.proposals(particle, index);
    int used = 0;
    const Graph<Weights> graph = {job.neighbours, job.neighbour_weights, job.width, job.deep_width,
                                  job.weights};
    for (bool again = true; again;) {
        const int count =
            list_where(region, unsettled, [&](i64 city) { return attention[city] != 0; });
        again = false;
        for (int i = 0; i < count; ++i) {
            const int city = unsettled[i];
            if (attention[city] == CLAIMED) continue;
            const i64 gain = chain.search(graph, city, job.polishing_steps);
            sync_lanes();
            if (!gain) {
                if (lane() == 0) attention[city] = SETTLED;
            } else if (job.polishes_in_place) {
                make_reversals(chain), again = true;
                for (int k = 0; lane() == 0 && k < chain.size; ++k)
                    attention[chain.t[k]] = UNSETTLED;
            } else if (lane() == 0 && used + 1 + chain.size / 2 < job.proposal_rows) {
                used += write_proposal(chain, gain, region, rows + used);
            }
            sync_lanes();
        }
    }
    if (lane() == 0) rows[used].size = 0;
}
