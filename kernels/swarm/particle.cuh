// One particle's start and one particle's iteration, composed from the operators.
// One thread per particle; it writes only its own rows.
#pragma once
#include "swarm/diversity.cuh"
#include "swarm/length.cuh"
#include "swarm/nearest.cuh"
#include "swarm/own_mutation.cuh"
#include "swarm/reversion.cuh"
#include "swarm/state.cuh"
#include "swarm/subtract.cuh"
#include "swarm/window.cuh"

template <class City, class Weights>
DEVICE_LARGE void start_particle(const SwarmJob& job, Swarm<City> swarm, u64 seed, u32 particle) {
    const int cities = job.weights.cities;
    const Position<City> x = swarm.position(particle);
    const Velocity<City> velocity = swarm.velocity(particle);
    Substream shuffle({seed, 0, particle}, FOR_POSITION), slots({seed, 0, particle}, FOR_VELOCITY);
    for (int place = 0; place < cities; ++place) {
        const int other = below(shuffle.next(), place + 1);
        x.city_at[place] = x.city_at[other];
        x.city_at[other] = (City)place;
        velocity.cities[place] = (City)below(slots.next(), cities);
    }
    if (particle == 0 && job.first_tour)
        for (int place = 0; place < cities; ++place) x.city_at[place] = (City)job.first_tour[place];
    for (int chunk = 0; chunk < chunks_of(cities); ++chunk)
        velocity.set[chunk] = places_under(cities, chunk);
    copy_row(swarm.own_best(particle), x.city_at, cities);
    swarm.own_length(particle) = swarm.length(particle) =
        measure_and_index(x, Weights(job.weights), cities);
    swarm.diversity(particle) = 0;
}

// V = merge(V, window(guide - X)), and if `moves`, X += window(guide - X).
template <class City>
DEVICE void attract(Position<City> x, Velocity<City> velocity, Row<City> guide, Window window,
                    RandomStream rng, int stage, bool moves, int cities) {
    const int chunks = chunks_of(cities);
    u64 set = 0;
    for (int chunk = chunks - 1; chunk >= 0; --chunk) {
        set = mask_window(subtract(guide, x.city_at, chunk, cities), window, chunk, cities);
        const u64 coins = set & velocity.set[chunk] ? merge_coins(rng, stage, chunk) : 0;
        merge(velocity, guide, set, chunk, coins);
    }
    if (!moves) return;
    apply(x, guide, set, 0);
    // A place that agrees with the guide is never disturbed, so subtracting again after earlier
    // chunks have moved drops only swaps that would do nothing. No difference need be stored.
    for (int chunk = 1; chunk < chunks; ++chunk) {
        set = mask_window(subtract(guide, x.city_at, chunk, cities), window, chunk, cities);
        apply(x, guide, set, chunk);
    }
}

// Staged motion (eq. 9) or merged motion (eq. 7 and 8).
template <class City>
DEVICE void fly(const SwarmJob& job, Swarm<City> swarm, RandomStream rng, int cities) {
    const Position<City> x = swarm.position(rng.particle);
    const Velocity<City> velocity = swarm.velocity(rng.particle);
    const Words starts = rng.draw(FOR_WINDOWS, 0), lengths = rng.draw(FOR_WINDOWS, 1);
    const Window inertia = random_window(starts.a, lengths.a, cities);
    const Window second = random_window(starts.b, lengths.b, cities);
    const bool staged = !job.merged_motion;
    const int attractions = job.attractions;

    for (int chunk = 0; chunk < chunks_of(cities); ++chunk) {
        const u64 set = mask_window(velocity.set[chunk], inertia, chunk, cities);
        velocity.set[chunk] = set;
        if (staged) apply(x, velocity.cities, set, chunk);
    }
    if (staged && attractions & CURRENT_BEST)
        attract(x, velocity, swarm.current_best(), second, rng, 0, true, cities);
    if (attractions & OWN_BEST)
        attract(x, velocity, swarm.own_best(rng.particle),
                random_window(starts.c, lengths.c, cities), rng, 1, staged, cities);
    if (attractions & GLOBAL_BEST)
        attract(x, velocity, swarm.global_best(), random_window(starts.d, lengths.d, cities), rng,
                2, staged, cities);
    if (!staged)
        for (int chunk = 0; chunk < chunks_of(cities); ++chunk)
            apply(x, velocity.cities, mask_window(velocity.set[chunk], second, chunk, cities),
                  chunk);
}

template <class City, class Weights>
DEVICE void move_particle(const SwarmJob& job, Swarm<City> swarm, RandomStream rng, int cities) {
    const u32 particle = rng.particle;
    const Position<City> x = swarm.position(particle);
    const Weights weight(job.weights);
    fly(job, swarm, rng, cities);

    const int diversity =
        disagreements(x.city_at, swarm.own_best(particle), swarm.global_best(), cities);
    swarm.diversity(particle) = diversity;
    if (diversity < job.kick_under) {
        const Words kick = rng.draw(FOR_KICK, 0);
        bring(x, below(kick.a, cities), below(kick.b, cities));
    }

#ifdef OWN_MUTATION
    own_mutation<City, Weights>(job, swarm, rng, cities);
#else
    if (job.strategy == NEAREST) {
        nearest_move(x, swarm.spare_bits(particle), weight, job.neighbours, job.width, cities);
    } else if (job.strategy != NO_MUTATION) {
        const Words words = rng.draw(FOR_MUTATION, 0);
        if (job.strategy == ANT)
            ant_move(x, weight, job.ant, job.neighbours, job.width, cities, words);
        else reverse(x.city_at, below(words.a, cities), below(words.b, cities));
    }
#endif

    const i64 length = swarm.length(particle) = measure_and_index(x, weight, cities);
    if (length < swarm.own_length(particle)) {
        swarm.own_length(particle) = length;
        copy_row(swarm.own_best(particle), x.city_at, cities);
    }
}
