// The edge strategy on CPU threads: the device functions of edge.cu under plain loops.
// Prebuilt for the x86-64 levels: 3, 1
#include "edge/candidate_lists.cuh"
#include "edge/conclude.cuh"
#include "edge/particle.cuh"
#include "host/team.hpp"
#include "host/variants.hpp"

// Under this many places a thread, meeting twice a pass costs more than it saves.
constexpr i64 PLACES_PER_THREAD = 500;

// The job comes by value: stores could otherwise alias it and force reloads.
template <class City, class Weights>
DEVICE_CALL void propose_one(const EdgeJob job, int index, int particle, int region, i32* scratch) {
    Whole whole;
    const EdgeSwarm<City> swarm = {job, index};
    const Run run(job.runs, index);
    propose<BY_POLISHING, City, Weights>(swarm, run, particle, region, scratch, whole);
    propose<BY_KICKING, City, Weights>(swarm, run, particle, region, scratch, whole);
    propose<BY_FOLLOWING, City, Weights>(swarm, run, particle, region, scratch, whole);
}

template <class City, class Weights>
DEVICE_CALL void settle_one(const EdgeJob job, int run, int particle, i32* scratch) {
    Whole whole;
    settle<City, Weights>({job, run}, Run(job.runs, run), particle, scratch, whole);
}

// Shares out the tasks from `next` to `end`, in order, until the time is up. Each member that
// finds one does at least that one. Returns whether all are done.
template <class Task> bool work_through(Team& team, i64& next, i64 end, f64 deadline, Task task) {
    std::atomic<i64> shared{next};
    if (next < end)
        team.for_each(team.size(), [&](int, int member) {
            for (i64 index; (index = shared++) < end;)
                if (task(index, member) && now() > deadline) return;
        });
    next = greater(next, lesser(shared.load(), end));
    return next >= end;
}

// When the time is up it returns, inside a pass if need be, and a later call carries on.
template <class City, class Weights>
void advance(const EdgeBatch& batch, int steps, int threads, f64 seconds) {
    const EdgeJob largest(batch, 0);
    i64 particles = 0;
    for (int run = 0; run < batch.runs.count; ++run)
        particles = greater(particles, (i64)((const RoundPlan*)batch.round_plans)[run].size);
    const int team_size = lesser(lesser(particles * largest.regions, (i64)threads),
                                 particles * largest.weights.cities / PLACES_PER_THREAD);
    const i64 words = greater(batch.proposing_words, batch.settling_words);
    for_each_run(
        batch.runs.count, threads, team_size, [&](int index, Team& team, int worker, f64 share) {
            const EdgeJob job(batch, index);
            const EdgeSwarm<City> swarm = {job, index};
            const Run run(job.runs, index);
            const f64 deadline = now() + seconds * share;
            const auto scratch = [&](int member) {
                return job.scratch + (worker + member) * words;
            };
            if (steps == 0) begin_round(swarm, run);
            for (bool late = false; !late && !run.rests(steps); late = now() > deadline) {
                const i64 size = swarm.wave_end();
                const i64 proposals = size * job.regions;
                // Region by region, so that its neighbours and counts stay in cache.
                const auto proposing = [&](i64 task, int member) {
                    if (swarm.record(task % size).stage == MOVED) return false;
                    propose_one<City, Weights>(job, index, task % size, task / size,
                                               scratch(member));
                    return true;
                };
                const auto settling = [&](i64 task, int member) {
                    if (swarm.record(task - proposals).stage == MOVED) return false;
                    settle_one<City, Weights>(job, index, task - proposals, scratch(member));
                    return true;
                };
                i64& next = swarm.record().next_task;
                if (!work_through(team, next, proposals, deadline, proposing)) continue;
                if (!work_through(team, next, proposals + size, deadline, settling)) continue;
                next = 0;
                if (all_moved(swarm)) conclude(swarm, run);
            }
        });
}

EXPORT void edge_list_candidates(const CandidateListBatch* batch, i32 city_bytes, i32 weight_kind,
                                 i32 threads, i32 first, i32 end) {
    constexpr int TASK_CITIES = 64;
    const int tasks = (end - first + TASK_CITIES - 1) / TASK_CITIES;
    with_variant<true>(city_bytes, weight_kind, [&](auto, auto weights) {
        Team(lesser(threads, tasks)).for_each(tasks, [&](int task, int) {
            const int from = first + task * TASK_CITIES;
            for (int city = from; city < lesser(from + TASK_CITIES, end); ++city)
                list_candidates<typename decltype(weights)::Type>(*batch, city);
        });
    });
}

// With no steps, it begins the rounds that are planned.
EXPORT void edge_advance(const EdgeBatch* batch, i32 city_bytes, i32 weight_kind, i32 threads,
                         i32 steps, f64 seconds) {
    with_variant<true>(city_bytes, weight_kind, [&](auto city, auto weights) {
        typedef typename decltype(city)::Type City;
        advance<City, typename decltype(weights)::Type>(*batch, steps, threads, seconds);
    });
}
