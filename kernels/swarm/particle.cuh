// One particle's start and one particle's iteration, composed from the operators.
// One thread per particle; it writes only its own rows. A `Part` is a Slice or Whole.
#pragma once
#include "swarm/diversity.cuh"
#include "swarm/length.cuh"
#include "swarm/motion.cuh"
#include "swarm/nearest.cuh"
#include "swarm/own_particle.cuh"
#include "swarm/reversion.cuh"
#include "swarm/state.cuh"

template <class City, class Weights, class Part>
DEVICE_LARGE void start_particle(const SwarmJob& job, Swarm<City> swarm, u64 seed, u32 particle,
                                 Part& slice) {
    const int cities = job.weights.cities;
    const Position<City> x = swarm.position(particle);
    const Velocity<City> velocity = swarm.velocity(particle);
    i64 length = 0;
    slice.restore(length);

    const Range shuffled = slice.next(cities, 2 * PLACE_STEPS);
    Substream shuffle({seed, 0, particle}, FOR_POSITION);
    Substream slots({seed, 0, particle}, FOR_VELOCITY);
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

// The variables of an iteration that outlast a pause.
struct Flight {
    i64 length = 0;
    int diversity = 0;
    int guide = SWARMS_BEST;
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
#ifdef OWN_MUTATION
    const OwnContext<City> own = {job, swarm, rng, cities, flight.guide};
    if (slice.enters()) flight.guide = own_guide<City, Weights>(own);
    const Row<City> guide = own.guides_tour();
    if (!OwnCode<City, Weights>::HAS_FLY) fly(job, swarm, guide, rng, cities, slice);
    else if (slice.enters()) own_flight<City, Weights>(own);
#else
    const Row<City> guide = swarm.global_best();
    fly(job, swarm, guide, rng, cities, slice);
#endif

    flight.diversity += disagreements(x.city_at, swarm.own_best(particle), guide, cities,
                                      slice.next(chunks_of(cities), CHUNK_STEPS));
    if (slice.enters()) {
        swarm.diversity(particle) = flight.diversity;
        if (flight.diversity < job.kick_under) {
            const Words kick = rng.draw(FOR_KICK, 0);
            bring(x, below(kick.a, cities), below(kick.b, cities));
        }
    }

#ifdef OWN_MUTATION
    if (slice.enters()) own_mutation<City, Weights>(own);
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
    if (!DEFERS_OWN_BESTS && flight.length < swarm.own_length(particle)) {
        copy_row(swarm.own_best(particle), x.city_at, slice.next(cities, PLACE_STEPS));
        if (slice.enters()) swarm.own_length(particle) = flight.length;
    }
    if (!slice.is_paused) swarm.length(particle) = flight.length;
    slice.save(flight);
}
