// The particle that a user's own mutation is given, one thread per particle. Its moves keep a
// permutation, and every place, city and rank wraps around, so nothing can reach outside it.
#pragma once
#include "swarm/state.cuh"

// methods/swarm/job.py reads these from the user's file, and writes `Parameters`.
#define PARAMETER(type, name, value) static_assert(true, "")

DEVICE int wrapped(i64 index, int count) {
    if ((u64)index < (u64)count) return index;
    const int rest = index % count;
    return rest < 0 ? rest + count : rest;
}

template <class City, class Weights, class Parameters> class OwnParticle : public Parameters {
public:
    const int cities, neighbours;
    const u32 iteration;  // counted from 1

    DEVICE OwnParticle(Parameters parameters, const SwarmJob& job, Swarm<City> swarm,
                       RandomStream rng, int cities)
        : Parameters(parameters),
          cities(cities),
          neighbours(job.width),
          iteration(rng.iteration),
          _position(swarm.position(rng.particle)),
          _own_best(swarm.own_best(rng.particle)),
          _global_best(swarm.global_best()),
          _weights(job.weights),
          _nearest(job.neighbours),
          _draws(rng, FOR_MUTATION) {}
    OwnParticle(const OwnParticle&) = delete;  // a copy would repeat the random numbers

    DEVICE int random(int bound) { return below(_draws.next(), greater(bound, 0)); }
    DEVICE f64 uniform() { return _draws.next() / 4294967296.0; }

    DEVICE int city(int place) const { return _position.city_at[wrapped(place, cities)]; }
    DEVICE int place(int city) const { return _position.place_of[wrapped(city, cities)]; }
    DEVICE int own_best(int place) const { return _own_best[wrapped(place, cities)]; }
    DEVICE int global_best(int place) const { return _global_best[wrapped(place, cities)]; }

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
        first = wrapped(first, cities), after = wrapped(after, cities);
        const int offset = after < first ? after - first + cities : after - first;
        if (count <= 0 || offset < count) return;
        const bool backwards = after < first;
        const int between = backwards ? first - after - 1 : offset + 1 - count;
        const int others = backwards ? after + 1 : first + count;
        if (!reversed) _reverse(first, count);
        _reverse(others, between);
        _reverse(backwards ? others : first, count + between);
    }

private:
    DEVICE void _exchange(int a, int b) {
        const City at_a = _position.city_at[a], at_b = _position.city_at[b];
        _position.city_at[a] = at_b, _position.place_of[at_b] = (City)a;
        _position.city_at[b] = at_a, _position.place_of[at_a] = (City)b;
    }

    // The stretch may run over the end of the row and on at its beginning.
    DEVICE void _reverse(int first, int count) {
        for (int low = first, high = first + count - 1; low < high; ++low, --high)
            _exchange(low < cities ? low : low - cities, high < cities ? high : high - cities);
    }

    const Position<City> _position;
    const Row<City> _own_best, _global_best;
    const Weights _weights;
    const i32* const _nearest;
    Substream _draws;
};

// Defined after the user's source, which comes last so that it cannot disturb the kernels.
template <class City, class Weights>
DEVICE void own_mutation(const SwarmJob& job, Swarm<City> swarm, RandomStream rng, int cities);
