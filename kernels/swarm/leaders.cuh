// The end of an iteration: find the current best, update the global best, record the trace.
// One warp per swarm; lanes stride over particles, then over places.
#pragma once
#include "common/lanes.cuh"
#include "swarm/state.cuh"

template <class City>
DEVICE_LARGE void choose_leaders(const SwarmJob& job, Swarm<City> swarm, int run_index,
                                 bool starting) {
    const Run run(job.runs, run_index);
    const int cities = job.weights.cities;
    Least leader;
    i64 diversity = 0;
    for (int particle = lane(); particle < job.particles; particle += LANES) {
        leader.offer(swarm.length(particle), particle);
        diversity += swarm.diversity(particle);
        if (!DEFERS_OWN_BESTS || swarm.length(particle) >= swarm.own_length(particle)) continue;
        copy_row(swarm.own_best(particle), swarm.position(particle).city_at, {0, cities});
        swarm.own_length(particle) = swarm.length(particle);
    }
    leader.share();
    diversity = sum_lanes(diversity);

    const Row<City> tour = swarm.position(leader.index).city_at;
    const Row<City> current_best = swarm.current_best();
    const Row<City> global_best = swarm.global_best();
    for (int place = lane(); place < cities; place += LANES) current_best[place] = tour[place];
    const bool improved = starting || leader.value < run.status[BEST_LENGTH];
    if (improved)
        for (int place = lane(); place < cities; place += LANES) {
            best_tour_of(job.runs, run_index)[place] = tour[place];
            global_best[place] = tour[place];
        }
    sync_lanes();
    if (lane() != 0) return;
    if (improved) swarm.best_length() = run.status[BEST_LENGTH] = leader.value;
    if (!starting) run.count_iteration(diversity);
}
