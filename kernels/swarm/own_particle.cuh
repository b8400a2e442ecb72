// The particle that a user's own functions are given, one thread per particle. Its moves keep a
// permutation, and every place, city and rank wraps around, so nothing can reach outside it.
#pragma once
#include "swarm/length.cuh"
#include "swarm/motion.cuh"
#include "swarm/nearest.cuh"

// methods/swarm/job.py reads these from the user's file, and writes `OwnCode`.
#define PARAMETER(type, name, value) static_assert(true, "")
#define STATE(type, name, value) static_assert(true, "")

static constexpr int SWARMS_BEST = -1;  // as a guide

DEVICE int wrapped(i64 index, int count) {
    if ((u64)index < (u64)count) return index;
    const int rest = index % count;
    return rest < 0 ? rest + count : rest;
}

// One call of a user's function.
template <class City> struct OwnContext {
    const SwarmJob& job;
    Swarm<City> swarm;
    RandomStream rng;
    int cities;
    const int& guide;
    u32 purpose = FOR_MUTATION;  // each function has random numbers of its own

    DEVICE OwnContext drawing_apart(u32 function) const {
        return {job, swarm, rng, cities, guide, purpose_at(FOR_MUTATION, function)};
    }
    DEVICE i64* state(int number) const {
        return (i64*)(swarm.words + swarm.slab.states) + number * job.particles + rng.particle;
    }
    DEVICE Row<City> guides_tour() const {
        return guide == SWARMS_BEST ? swarm.global_best() : swarm.own_best(guide);
    }
};

template <class City, class Weights> class OwnParticle {
public:
    const int cities, neighbours, index, particles;
    const u32 iteration;  // counted from 1

    DEVICE OwnParticle(const OwnContext<City>& own)
        : cities(own.cities),
          neighbours(own.job.width),
          index(own.rng.particle),
          particles(own.job.particles),
          iteration(own.rng.iteration),
          _own(own),
          _position(own.swarm.position(index)),
          _own_best(own.swarm.own_best(index)),
          _global_best(own.swarm.global_best()),
          _weights(own.job.weights),
          _nearest(own.job.neighbours),
          _draws(own.rng, own.purpose) {}
    OwnParticle(const OwnParticle&) = delete;  // a copy would repeat the random numbers

    DEVICE int random(int bound) { return below(_draws.next(), greater(bound, 0)); }
    DEVICE f64 uniform() { return _draws.next() / 4294967296.0; }

    DEVICE int city(int place) const { return _position.city_at[wrapped(place, cities)]; }
    DEVICE int place(int city) const { return _position.place_of[wrapped(city, cities)]; }
    DEVICE int own_best(int place) const { return _own_best[wrapped(place, cities)]; }
    DEVICE int global_best(int place) const { return _global_best[wrapped(place, cities)]; }

    DEVICE i64 length() const {
        return measure_and_index(_position, _weights, cities, {0, cities});
    }
    DEVICE i64 best_length(int particle) const {
        return _own.swarm.own_length(wrapped(particle, particles));
    }
    DEVICE int best_city(int particle, int place) const {
        return _own.swarm.own_best(wrapped(particle, particles))[wrapped(place, cities)];
    }

    DEVICE i64 weight(int from, int to) const {
        return _weights(wrapped(from, cities), wrapped(to, cities));
    }
    DEVICE int neighbour(int city, int rank) const {
        if (!neighbours) return 0;  // there is only that city
        return _nearest[(u64)wrapped(city, cities) * neighbours + wrapped(rank, neighbours)];
    }

    DEVICE void swap(int a, int b) { _exchange(wrapped(a, cities), wrapped(b, cities)); }

    DEVICE void reverse(int a, int b) {
        const int low = lesser(a, b);
        _reverse(wrapped(low, cities), lesser((i64)greater(a, b) - low + 1, (i64)cities));
    }

    // The stretch changes places with the cities between it and `after`. Three reversals do that.
    DEVICE void move(int first, int count, int after, bool reversed = false) {
        first = wrapped(first, cities);
        after = wrapped(after, cities);
        const int offset = after < first ? after - first + cities : after - first;
        if (count <= 0 || offset < count) return;
        const bool backwards = after < first;
        const int between = backwards ? first - after - 1 : offset + 1 - count;
        const int others = backwards ? after + 1 : first + count;
        if (!reversed) _reverse(first, count);
        _reverse(others, between);
        _reverse(backwards ? others : first, count + between);
    }

    // The paper's nearest-neighbour mutation.
    DEVICE void nearest() {
        Whole whole;
        ListCursor cursor;
        nearest_move(_position, _own.swarm.spare_bits(index), _weights, _nearest, neighbours,
                     cities, whole, cursor);
        length();  // which brings the places up to date
    }

    // The paper's operators. It draws four windows in an iteration, in the order of these.
    DEVICE Window window(int number) const {
        const Words starts = _own.rng.draw(FOR_WINDOWS, 0);
        const Words lengths = _own.rng.draw(FOR_WINDOWS, 1);
        const auto pick = [&](Words all) {
            return number & 2 ? (number & 1 ? all.d : all.c) : (number & 1 ? all.b : all.a);
        };
        return random_window(pick(starts), pick(lengths), cities);
    }
    DEVICE void keep_velocity(Window window) {
        const Velocity<City> velocity = _own.swarm.velocity(index);
        for (int chunk = 0; chunk < chunks_of(cities); ++chunk)
            velocity.set[chunk] = mask_window(velocity.set[chunk], _within(window), chunk, cities);
    }
    DEVICE void follow_current_best(Window window, bool moves = true) {
        _follow(_own.swarm.current_best(), window, 0, moves);
    }
    DEVICE void follow_own_best(Window window, bool moves = true) {
        _follow(_own_best, window, 1, moves);
    }
    DEVICE void follow_guide(Window window, bool moves = true) {
        _follow(_own.guides_tour(), window, 2, moves);
    }
    DEVICE void follow(int particle, Window window, bool moves = true) {
        const int other = wrapped(particle, particles);
        _follow(_own.swarm.own_best(other), window, 256 * (1 + other), moves);
    }
    DEVICE void apply_velocity() { apply_velocity({0, cities}); }
    DEVICE void apply_velocity(Window window) {
        const Velocity<City> velocity = _own.swarm.velocity(index);
        for (int chunk = 0; chunk < chunks_of(cities); ++chunk) {
            const u64 set = mask_window(velocity.set[chunk], _within(window), chunk, cities);
            apply(_position, velocity.cities, set, chunk);
        }
    }

private:
    DEVICE Window _within(Window window) const {
        return {wrapped(window.start, cities), lesser(greater(window.length, 0), cities)};
    }

    // `coins` picks the random numbers of the merge.
    DEVICE void _follow(Row<City> tour, Window window, int coins, bool moves) {
        Whole whole;
        attract(_position, _own.swarm.velocity(index), tour, _within(window), _own.rng, coins,
                moves, cities, whole);
    }

    DEVICE void _exchange(int a, int b) {
        const City at_a = _position.city_at[a];
        const City at_b = _position.city_at[b];
        _position.city_at[a] = at_b;
        _position.place_of[at_b] = (City)a;
        _position.city_at[b] = at_a;
        _position.place_of[at_a] = (City)b;
    }

    // The stretch may run over the end of the row and on at its beginning.
    DEVICE void _reverse(int first, int count) {
        for (int low = first, high = first + count - 1; low < high; ++low, --high)
            _exchange(low < cities ? low : low - cities, high < cities ? high : high - cities);
    }

    const OwnContext<City> _own;
    const Position<City> _position;
    const Row<City> _own_best, _global_best;
    const Weights _weights;
    const ReadOnly<i32> _nearest;
    Substream _draws;
};

// Defined after the user's source, which comes last so that it cannot disturb the kernels.
template <class City, class Weights> struct OwnCode;

// Begins a particle's iteration. A guide whose best ties with the swarm's stands for that.
template <class City, class Weights> DEVICE int own_guide(const OwnContext<City>& own) {
    typedef OwnCode<City, Weights> Code;
    typename Code::Particle particle(own.drawing_apart(1));
    if (own.rng.iteration == 1) Code::begin(particle);
    if (!Code::HAS_GUIDE) return SWARMS_BEST;
    const int guide = wrapped(Code::guide(particle), own.job.particles);
    return own.swarm.own_length(guide) == own.swarm.best_length() ? SWARMS_BEST : guide;
}

template <class City, class Weights> DEVICE void own_flight(const OwnContext<City>& own) {
    typename OwnCode<City, Weights>::Particle particle(own.drawing_apart(2));
    OwnCode<City, Weights>::fly(particle);
}

template <class City, class Weights> DEVICE void own_mutation(const OwnContext<City>& own) {
    typename OwnCode<City, Weights>::Particle particle(own);
    OwnCode<City, Weights>::mutate(particle);
}
