// The paper's swarm on CPU threads: the device functions of swarm.cu under plain loops.
// Prebuilt for the x86-64 levels: 4, 3, 1
#include "host/team.hpp"
#include "host/traps.hpp"
#include "host/variants.hpp"
#include "swarm/leaders.cuh"
#include "swarm/particle.cuh"

// Under this many places a thread, meeting after each iteration costs more than it saves.
constexpr i64 PLACES_PER_THREAD = 8192;
constexpr int PARTICLES_PER_TASK = 16;
constexpr int PLACES_PER_TASK = 1 << 16;

enum Ending { LATE, IN_TIME, TRAPPED };  // as methods/swarm/native.py has them

// The job comes by value: stores of bytes could otherwise alias it and force reloads.
template <class City, class Weights, bool ONE_CHUNK>
DEVICE_CALL void move_particles(const SwarmJob job, u32* words, RandomStream rng, u32 end) {
    const int cities = job.weights.cities;
    // Told that there is one chunk, the compiler drops every loop over chunks.
    if (ONE_CHUNK && (cities < 1 || cities > CHUNK)) __builtin_unreachable();
    Whole whole;
    for (; rng.particle < end; ++rng.particle)
        move_particle<City, Weights>(job, {words, job.slab}, rng, cities, whole);
}

// Once `seconds` have passed it drops the iterations in hand, which spoils the swarms but not
// their best tours.
template <class City, class Weights, bool ONE_CHUNK = false>
Ending advance(const SwarmBatch& batch, int steps, int threads, f64 seconds) {
    const int team_size =
        lesser((i64)batch.particles * batch.runs.places / PLACES_PER_THREAD, (i64)threads);
    const u32 each = greater(1, lesser(PARTICLES_PER_TASK, PLACES_PER_TASK / batch.runs.places));
    const f64 deadline = now() + seconds;
    std::atomic<bool> late{false};
    std::atomic<bool> trapped{false};
    for_each_run(batch.runs.count, threads, team_size, [&](int index, Team& team, int, f64) {
        const SwarmJob job(batch, index);
        const Run run(job.runs, index);
        const Swarm<City> swarm = {slab_of(job, index), job.slab};
        const auto all_particles = [&](auto work) {
            team.for_each((job.particles + each - 1) / each, [&](u32 task, int) {
                if (seconds < INFINITY && now() > deadline) late = true;
                else work(task * each, lesser((task + 1) * each, (u32)job.particles));
            });
            return !late && !trapped;
        };
        const auto start = [&](u32 particle, u32 end) {
            Whole whole;
            while (particle < end)
                start_particle<City, Weights>(job, swarm, run.seed, particle++, whole);
        };
        const auto move = [&](u32 first, u32 end) {
            const RandomStream rng = {run.seed, (u32)run.status[ITERATIONS_DONE] + 1, first};
            const auto work = [&] {
                move_particles<City, Weights, ONE_CHUNK>(job, swarm.words, rng, end);
            };
            if (!without_trap(work)) trapped = true;
        };
        if (steps == 0 && all_particles(start)) choose_leaders(job, swarm, index, true);
        while (!run.rests(steps) && all_particles(move)) choose_leaders(job, swarm, index, false);
    });
    return trapped ? TRAPPED : late ? LATE : IN_TIME;
}

// With no steps, it starts the swarms.
EXPORT i32 swarm_advance(const SwarmBatch* batch, i32 city_bytes, i32 weight_kind, i32 threads,
                         i32 steps, f64 seconds) {
    Ending ending = LATE;
    with_variant<false>(city_bytes, weight_kind, [&](auto city, auto weights) {
        typedef typename decltype(city)::Type City;
        typedef typename decltype(weights)::Type Weights;
        auto chosen = advance<City, Weights>;
        if constexpr (sizeof(City) == 1)
            if (batch->runs.places <= CHUNK) chosen = advance<City, Weights, true>;
        ending = chosen(*batch, steps, threads, seconds);
    });
    return ending;
}
