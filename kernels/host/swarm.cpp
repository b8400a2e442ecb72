// The paper's swarm on CPU threads: the device functions of swarm.cu under plain loops.
#include "host/team.hpp"
#include "host/variants.hpp"
#include "swarm/leaders.cuh"
#include "swarm/particle.cuh"

// Under this many places a thread, meeting after each iteration costs more than it saves.
constexpr i64 PLACES_PER_THREAD = 8192;
constexpr int PARTICLES_PER_TASK = 16;

// The job comes by value: stores of bytes could otherwise alias it and force reloads.
template <class City, class Weights, bool ONE_CHUNK>
DEVICE_CALL void move_particles(const SwarmJob job, u32* words, Dice dice, u32 end) {
    const int cities = job.weights.cities;
    // Told that there is one chunk, the compiler drops every loop over chunks.
    if (ONE_CHUNK && (cities < 1 || cities > CHUNK)) __builtin_unreachable();
    for (; dice.particle < end; ++dice.particle)
        move_particle<City, Weights>(job, {words, job.slab}, dice, cities);
}

template <class City, class Weights, bool ONE_CHUNK = false>
void advance(const SwarmBatch& batch, int steps, int threads) {
    const int team_size =
        lesser((i64)batch.particles * batch.runs.places / PLACES_PER_THREAD, (i64)threads);
    const int tasks = (batch.particles + PARTICLES_PER_TASK - 1) / PARTICLES_PER_TASK;
    for_each_run(batch.runs.count, threads, team_size, [&](int index, Team& team, int, f64) {
        const SwarmJob job(batch, index);
        const Run run(job.runs, index);
        const Swarm<City> swarm = {slab_of(job, index), job.slab};
        if (steps == 0) {
            team.for_each(job.particles, [&](int particle, int) {
                start_particle<City, Weights>(job, swarm, run.seed, particle);
            });
            choose_leaders(job, swarm, index, true);
        }
        while (!run.rests(steps)) {
            const u32 iteration = run.status[ITERATIONS_DONE] + 1;
            team.for_each(tasks, [&](u32 task, int) {
                const u32 first = task * PARTICLES_PER_TASK;
                move_particles<City, Weights, ONE_CHUNK>(
                    job, swarm.words, {run.seed, iteration, first},
                    lesser(first + PARTICLES_PER_TASK, (u32)job.particles));
            });
            choose_leaders(job, swarm, index, false);
        }
    });
}

// With no steps, it starts the swarms.
extern "C" void swarm_advance(const SwarmBatch* batch, i32 city_bytes, i32 weight_kind, i32 threads,
                              i32 steps) {
    with_variant<true>(city_bytes, weight_kind, [&](auto city, auto weights) {
        typedef typename decltype(city)::Type City;
        typedef typename decltype(weights)::Type Weights;
        if constexpr (sizeof(City) == 1)
            if (batch->runs.places <= CHUNK)
                return advance<City, Weights, true>(*batch, steps, threads);
        advance<City, Weights>(*batch, steps, threads);
    });
}
