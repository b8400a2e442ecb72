// One particle's start and one particle's iteration, composed from the operators.
// One thread per particle; it writes only its own rows. A `Part` is a Slice or Whole.
#pragma once
#include "swarm/diversity.cuh"
#include "swarm/length.cuh"
#include "swarm/nearest.cuh"
#include "swarm/own_mutation.cuh"
#include "swarm/reversion.cuh"
#include "swarm/state.cuh"
#include "swarm/subtract.cuh"
#include "swarm/window.cuh"

template <class City, class Weights, class Part>
DEVICE_LARGE void start_particle(const SwarmJob& job, Swarm<City> swarm, u64 seed, u32 particle,
                                 Part& slice) {
    const int cities = job.weights.cities;
    const Position<City> x = swarm.position(particle);
    const Velocity<City> velocity = swarm.velocity(particle);
    i64 length = 0;
    slice.restore(length);

    const Range shuffled = slice.next(cities, 2 * PLACE_STEPS);
    Substream shuffle({seed, 0, particle}, FOR_POSITION), slots({seed, 0, particle}, FOR_VELOCITY);
    shuffle.seek(shuffled.first);
    slots.seek(shuffled.first);
    for (int place = shuffled.first; place < shuffled.end; ++place) {
        const int other = below(shuffle.next(), place + 1);
        x.city_at[place] = x.city_at[other];
        x.city_at[other] = (City)place;
        velocity.cities[place] = (City)below(slots.next(), cities);
    }
    const Range given = slice.next(particle == 0 && job.first_tour ? cities : 0, PLACE_STEPS);
    for (int place = given.first; place < given.end; ++place)
        x.city_at[place] = (City)job.first_tour[place];
    const Range filled = slice.next(chunks_of(cities), 1);
    for (int chunk = filled.first; chunk < filled.end; ++chunk)
        velocity.set[chunk] = places_under(cities, chunk);
    copy_row(swarm.own_best(particle), x.city_at, slice.next(cities, PLACE_STEPS));
    length +=
        measure_and_index(x, Weights(job.weights), cities, slice.next(cities, 2 * PLACE_STEPS));
    if (slice.enters()) {
        swarm.own_length(particle) = swarm.length(particle) = length;
        swarm.diversity(particle) = 0;
    }
    slice.save(length);
}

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

// Staged motion (eq. 9) or merged motion (eq. 7 and 8).
template <class City, class Part>
DEVICE void fly(const SwarmJob& job, Swarm<City> swarm, RandomStream rng, int cities, Part& slice) {
    const Position<City> x = swarm.position(rng.particle);
    const Velocity<City> velocity = swarm.velocity(rng.particle);
    const Words starts = rng.draw(FOR_WINDOWS, 0), lengths = rng.draw(FOR_WINDOWS, 1);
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
        attract(x, velocity, swarm.global_best(), random_window(starts.d, lengths.d, cities), rng,
                2, staged, cities, slice);
    if (staged) return;
    const Range applied = slice.next(chunks_of(cities), 2 * CHUNK_STEPS);
    for (int chunk = applied.first; chunk < applied.end; ++chunk)
        apply(x, velocity.cities, mask_window(velocity.set[chunk], second, chunk, cities), chunk);
}

// The variables of an iteration that outlast a pause.
struct Flight {
    i64 length = 0;
    int diversity = 0;
    ListCursor cursor;
    EdgeScan scan;
};

template <class City, class Weights, class Part>
DEVICE void move_particle(const SwarmJob& job, Swarm<City> swarm, RandomStream rng, int cities,
                          Part& slice) {
    const u32 particle = rng.particle;
    const Position<City> x = swarm.position(particle);
    const Weights weight(job.weights);
    Flight flight;
    slice.restore(flight);
    fly(job, swarm, rng, cities, slice);

    flight.diversity += disagreements(x.city_at, swarm.own_best(particle), swarm.global_best(),
                                      cities, slice.next(chunks_of(cities), CHUNK_STEPS));
    if (slice.enters()) {
        swarm.diversity(particle) = flight.diversity;
        if (flight.diversity < job.kick_under) {
            const Words kick = rng.draw(FOR_KICK, 0);
            bring(x, below(kick.a, cities), below(kick.b, cities));
        }
    }

#ifdef OWN_MUTATION
    if (slice.enters()) own_mutation<City, Weights>(job, swarm, rng, cities);
#else
    if (job.strategy == NEAREST) {
        nearest_move(x, swarm.spare_bits(particle), weight, job.neighbours, job.width, cities,
                     slice, flight.cursor);
    } else if (job.strategy != NO_MUTATION) {
        const Words words = rng.draw(FOR_MUTATION, 0);
        if (job.strategy == ANT)
            ant_move(x, weight, job.ant, job.neighbours, job.width, cities, words, slice,
                     flight.scan);
        else reverse(x.city_at, below(words.a, cities), below(words.b, cities), slice);
    }
#endif

    flight.length += measure_and_index(x, weight, cities, slice.next(cities, 2 * PLACE_STEPS));
    if (flight.length < swarm.own_length(particle)) {
        copy_row(swarm.own_best(particle), x.city_at, slice.next(cities, PLACE_STEPS));
        if (slice.enters()) swarm.own_length(particle) = flight.length;
    }
    if (!slice.is_paused) swarm.length(particle) = flight.length;
    slice.save(flight);
}
