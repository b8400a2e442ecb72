// The ant mutation (section 3.2), one thread per particle.
#pragma once
#include "common/random.cuh"
#include "swarm/apply.cuh"

struct AntData {
    const u32* wheel;  // [from][to]: running sums of 1/distance, each row ending at 2^31
    u64 q0;            // probabilities in units of 2^-32
    u64 q1;
};

// A locked edge has a negative weight and no share of the roulette.
template <class City, class Weights>
DEVICE i64 outgoing(Row<City> tour, Weights weight, int place, int cities) {
    return greater(weight(tour[place], tour[place + 1 == cities ? 0 : place + 1]), (i64)0);
}

// Eq. 10.
template <class City, class Weights>
DEVICE int weak_place(Row<City> tour, Weights weight, int cities, bool greedy, u32 spin) {
    i64 total = 0, longest = -1;
    int longest_place = 0;
    for (int place = 0; place < cities; ++place) {
        const i64 length = outgoing(tour, weight, place, cities);
        total += length;
        longest_place = length > longest ? place : longest_place;
        longest = greater(length, longest);
    }
    if (greedy || total == 0) return longest_place;
    i64 remaining = (i64)high_product((u64)spin << 32, (u64)total);
    int place = 0;
    while ((remaining -= outgoing(tour, weight, place, cities)) >= 0) ++place;
    return place;
}

// Eq. 11.
DEVICE int attracted_city(const u32* wheel_row, int cities, u32 spin) {
    int first = 0;
    for (int count = cities; count > 1; count -= count / 2)
        first += wheel_row[first + count / 2 - 1] <= spin / 2 ? count / 2 : 0;
    return first;
}

// Leaves place_of stale.
template <class City, class Weights>
DEVICE void ant_move(Position<City> x, Weights weight, AntData ant, const i32* neighbours,
                     int width, int cities, Words words) {
    if (cities < 3) return;
    const int anchor = weak_place(x.city_at, weight, cities, words.a < ant.q0, words.b);
    const u64 first = x.city_at[anchor];
    const int second = words.c < ant.q1
                           ? neighbours[first * width]
                           : attracted_city(ant.wheel + first * cities, cities, words.d);
    int place = x.place_of[second];
    for (; place < anchor; ++place) x.city_at[place] = x.city_at[place + 1];
    for (; place > anchor + 1; --place) x.city_at[place] = x.city_at[place - 1];
    x.city_at[place] = (City)second;
}
