// The ant mutation (section 3.2), one thread per particle.
#pragma once
#include "common/memory.cuh"
#include "common/random.cuh"
#include "swarm/apply.cuh"

struct AntData {
    ReadOnly<u32> wheel;  // [from][to]: running sums of 1/distance, each row ending at 2^31
    u64 q0;               // probabilities in units of 2^-32
    u64 q1;
};

// A locked edge has a negative weight and no share of the roulette.
template <class City, class Weights>
DEVICE i64 outgoing(Row<City> tour, Weights weight, int place, int cities) {
    return greater(weight(tour[place], tour[place + 1 == cities ? 0 : place + 1]), (i64)0);
}

// How far the search for the weak place has come.
struct EdgeScan {
    i64 total = 0;
    i64 longest = -1;
    i64 remaining = 0;  // of the roulette's spin
    int place = 0;
};

// Eq. 10.
template <class City, class Weights, class Part>
DEVICE int weak_place(Row<City> tour, Weights weight, int cities, bool greedy, u32 spin,
                      Part& slice, EdgeScan& scan) {
    const Range measured = slice.next(cities, 2 * PLACE_STEPS);
    for (int place = measured.first; place < measured.end; ++place) {
        const i64 length = outgoing(tour, weight, place, cities);
        scan.total += length;
        scan.place = length > scan.longest ? place : scan.place;
        scan.longest = greater(length, scan.longest);
    }
    if (greedy || scan.total == 0) return scan.place;
    if (slice.enters()) scan.remaining = (i64)high_product((u64)spin << 32, (u64)scan.total);
    const Range passed = slice.next(cities, 2 * PLACE_STEPS);
    for (int place = passed.first; place < passed.end && scan.remaining >= 0; ++place) {
        scan.remaining -= outgoing(tour, weight, place, cities);
        scan.place = place;
    }
    return scan.place;
}

// Eq. 11.
DEVICE int attracted_city(ReadOnly<u32> wheel_row, int cities, u32 spin) {
    int first = 0;
    for (int count = cities; count > 1; count -= count / 2)
        first += wheel_row[first + count / 2 - 1] <= spin / 2 ? count / 2 : 0;
    return first;
}

// Leaves place_of stale.
template <class City, class Weights, class Part>
DEVICE void ant_move(Position<City> x, Weights weight, AntData ant, ReadOnly<i32> neighbours,
                     int width, int cities, Words words, Part& slice, EdgeScan& scan) {
    if (cities < 3) return;
    const int anchor =
        weak_place(x.city_at, weight, cities, words.a < ant.q0, words.b, slice, scan);
    const u64 first = x.city_at[anchor];
    const int second = words.c < ant.q1
                           ? neighbours[first * width]
                           : attracted_city(ant.wheel + first * cities, cities, words.d);
    const int source = x.place_of[second];
    const int target = source <= anchor ? anchor : anchor + 1;
    const Range shifts = slice.next(greater(target - source, source - target), PLACE_STEPS);
    if (source < target)
        for (int place = source + shifts.first; place < source + shifts.end; ++place)
            x.city_at[place] = x.city_at[place + 1];
    else
        for (int place = source - shifts.first; place > source - shifts.end; --place)
            x.city_at[place] = x.city_at[place - 1];
    if (slice.enters()) x.city_at[target] = (City)second;
}
