// The nearest-neighbour mutation (section 3.3), one thread per particle.
//
// The tour becomes a linked list in its own two rows, so that moving a city costs the same
// however far it goes. `passed` marks the cities at or before the current place.
#pragma once
#include "swarm/apply.cuh"

// Leaves place_of stale.
template <class City, class Weights>
DEVICE void nearest_move(Position<City> x, Bits passed, Weights weight, const i32* neighbours,
                         int width, int cities) {
    const Row<City> next = x.place_of, previous = x.city_at;
    u32 head = x.city_at[0], later = head;
#pragma unroll 4
    for (int place = cities - 1; place >= 0; --place) {
        const u32 city = x.city_at[place];
        next[city] = (City)later;
        later = city;
    }
#pragma unroll 4
    for (int city = 0; city < cities; ++city) previous[next[city]] = (City)city;
    for (int chunk = 0; chunk < chunks_of(cities); ++chunk) passed[chunk] = 0;

    u32 city = head;
    for (int place = 0; place < cities; ++place) {
        passed[city / CHUNK] |= 1ULL << city % CHUNK;
        u32 follower = next[city];
        for (int rank = 0; rank < width; ++rank) {
            const u32 near = neighbours[city * width + rank];
            if (near == follower) break;
            const u32 before = previous[near], after = next[near];
            if (weight(before, after) + weight(city, near) + weight(near, follower) >=
                weight(before, near) + weight(near, after) + weight(city, follower))
                continue;
            next[before] = (City)after;
            previous[after] = (City)before;
            next[city] = (City)near;
            previous[near] = (City)city;
            next[near] = (City)follower;
            previous[follower] = (City)near;
            if (near == head) head = after;
            // A city taken from behind lands on the current place, and so is not visited again.
            if (!(passed[near / CHUNK] >> near % CHUNK & 1)) follower = near;
            break;
        }
        city = follower;
    }
    for (int place = 0; place < cities; ++place, head = next[head]) x.city_at[place] = (City)head;
}
