// The paper's motion of one particle, composed from the operators. One thread per particle.
#pragma once
#include "swarm/state.cuh"
#include "swarm/subtract.cuh"
#include "swarm/window.cuh"

// V = merge(V, window(guide - X)), and if `moves`, X += window(guide - X).
template <class City, class Part>
DEVICE void attract(Position<City> x, Velocity<City> velocity, Row<City> guide, Window window,
                    RandomStream rng, int stage, bool moves, int cities, Part& slice) {
    const int chunks = chunks_of(cities);
    const Range merged = slice.next(chunks, CHUNK_STEPS);
    u64 set = 0;
    for (int chunk = chunks - 1 - merged.first; chunk >= chunks - merged.end; --chunk) {
        set = mask_window(subtract(guide, x.city_at, chunk, cities), window, chunk, cities);
        const u64 coins = set & velocity.set[chunk] ? merge_coins(rng, stage, chunk) : 0;
        merge(velocity, guide, set, chunk, coins);
    }
    if (!moves) return;
    if (merged.end == chunks) apply(x, guide, set, 0);
    // A place that agrees with the guide is never disturbed, so subtracting again after earlier
    // chunks have moved drops only swaps that would do nothing. No difference need be stored.
    const Range applied = slice.next(chunks - 1, 2 * CHUNK_STEPS);
    for (int chunk = 1 + applied.first; chunk <= applied.end; ++chunk) {
        set = mask_window(subtract(guide, x.city_at, chunk, cities), window, chunk, cities);
        apply(x, guide, set, chunk);
    }
}

// Staged motion (eq. 9) or merged motion (eq. 7 and 8). In the paper the guide is the swarm's best.
template <class City, class Part>
DEVICE void fly(const SwarmJob& job, Swarm<City> swarm, Row<City> guide, RandomStream rng,
                int cities, Part& slice) {
    const Position<City> x = swarm.position(rng.particle);
    const Velocity<City> velocity = swarm.velocity(rng.particle);
    const Words starts = rng.draw(FOR_WINDOWS, 0);
    const Words lengths = rng.draw(FOR_WINDOWS, 1);
    const Window inertia = random_window(starts.a, lengths.a, cities);
    const Window second = random_window(starts.b, lengths.b, cities);
    const bool staged = !job.merged_motion;
    const int attractions = job.attractions;

    const Range kept = slice.next(chunks_of(cities), 2 * CHUNK_STEPS);
    for (int chunk = kept.first; chunk < kept.end; ++chunk) {
        const u64 set = mask_window(velocity.set[chunk], inertia, chunk, cities);
        velocity.set[chunk] = set;
        if (staged) apply(x, velocity.cities, set, chunk);
    }
    if (staged && attractions & CURRENT_BEST)
        attract(x, velocity, swarm.current_best(), second, rng, 0, true, cities, slice);
    if (attractions & OWN_BEST)
        attract(x, velocity, swarm.own_best(rng.particle),
                random_window(starts.c, lengths.c, cities), rng, 1, staged, cities, slice);
    if (attractions & GLOBAL_BEST)
        attract(x, velocity, guide, random_window(starts.d, lengths.d, cities), rng, 2, staged,
                cities, slice);
    if (staged) return;
    const Range applied = slice.next(chunks_of(cities), 2 * CHUNK_STEPS);
    for (int chunk = applied.first; chunk < applied.end; ++chunk)
        apply(x, velocity.cities, mask_window(velocity.set[chunk], second, chunk, cities), chunk);
}
