// Eq. 6, one thread per particle: merge a second velocity into the first, a chunk at a time.
#pragma once
#include "common/random.cuh"
#include "swarm/row.cuh"

template <class City> struct Velocity {
    Row<City> cities;
    Bits set;
};

DEVICE u64 merge_coins(RandomStream rng, int stage, int chunk) {
    const Words words = rng.draw(FOR_COINS + stage, chunk / 2);
    return chunk % 2 ? (u64)words.d << 32 | words.c : (u64)words.b << 32 | words.a;
}

// Where both are set, a coin of 1 keeps the first.
template <class City>
DEVICE void merge(Velocity<City> first, Row<City> second, u64 second_set, int chunk, u64 coins) {
    const u64 first_set = first.set[chunk];
    copy_places(first.cities, second, chunk, second_set & ~(first_set & coins));
    first.set[chunk] = first_set | second_set;
}
