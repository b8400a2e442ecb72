// The edge strategy on CPU threads: the device functions of edge.cu under plain loops.
#include <chrono>

#include "edge/conclude.cuh"
#include "edge/particle.cuh"
#include "host/team.hpp"
#include "host/variants.hpp"

static f64 now() {
    return std::chrono::duration<f64>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

template <class City, class Weights>
DEVICE_CALL void work(const EdgeJob job, int run, int particle, int worker) {
    work_on<City, Weights>({job, run}, Run(job.runs, run), particle, worker);
}

// When the time is up it returns, inside an iteration if need be, and a later call carries on.
template <class City, class Weights>
void advance(const EdgeJob& job, int steps, int threads, f64 seconds) {
    const int team_size = lesser(threads, job.sizes[0]);
    for_each_run(
        job.runs.count, threads, team_size, [&](int index, Team& team, int worker, f64 share) {
            const EdgeSwarm<City> swarm = {job, index};
            const Run run(job.runs, index);
            const f64 deadline = now() + seconds * share;
            if (steps == 0) begin_round(swarm, 0);
            for (bool late = false; !late && !run.rests(steps); late = now() > deadline) {
                std::atomic<bool> progressed{false};
                team.for_each(swarm.wave_end(), [&](int particle, int member) {
                    if (swarm.record(particle).stage == MOVED || (progressed && now() > deadline))
                        return;
                    work<City, Weights>(job, index, particle, worker + member);
                    if (!progressed) progressed = true;
                });
                if (!all_moved(swarm)) continue;
                team.for_each(swarm.wave_end(),
                              [&](int particle, int) { commit(swarm, particle); });
                conclude(swarm, run);
            }
        });
}

// With no steps, it starts the swarms.
extern "C" void edge_advance(const EdgeJob* job, i32 city_bytes, i32 weight_kind, i32 steps,
                             i32 threads, f64 seconds) {
    with_variant<false>(city_bytes, weight_kind, [&](auto city, auto weights) {
        typedef typename decltype(city)::Type City;
        advance<City, typename decltype(weights)::Type>(*job, steps, threads, seconds);
    });
}
