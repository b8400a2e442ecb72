// The nearest-neighbour mutation (section 3.3), one thread per particle.
//
// The tour becomes a linked list in its own two rows, so that moving a city costs the same
// however far it goes. `passed` marks the cities at or before the current place.
#pragma once
#include "common/memory.cuh"
#include "swarm/apply.cuh"

// The tour as a list, and what would be saved by taking a city out of it. With REMEMBERS the
// savings are kept up to date and not looked up anew, which takes more stack than a GPU thread has.
template <bool REMEMBERS, class City, class Weights> struct LinkedTour {
    Row<City> next, previous;
    Weights weight;
    i64* savings;

    DEVICE i64 detour(u32 from, u32 via, u32 to) const {
        return weight(from, via) + weight(via, to) - weight(from, to);
    }
    DEVICE i64 saving(u32 city) const {
        return REMEMBERS ? savings[city] : detour(previous[city], city, next[city]);
    }
    DEVICE void refresh(u32 city) const {
        if (REMEMBERS) savings[city] = detour(previous[city], city, next[city]);
    }
    DEVICE void link(u32 from, u32 to) const {
        next[from] = (City)to;
        previous[to] = (City)from;
    }
    DEVICE void move_between(u32 near, u32 city, u32 follower) const {
        const u32 before = previous[near];
        const u32 after = next[near];
        link(before, after);
        link(city, near);
        link(near, follower);
        refresh(before);
        refresh(after);
        refresh(city);
        refresh(near);
        refresh(follower);
    }
};

// How far a sweep has come along the list.
struct ListCursor {
    u32 head = 0;
    u32 follower = 0;
};

// PAPER_SIZE is the fast path for two neighbours and one chunk of cities. It cannot pause.
template <bool PAPER_SIZE, class City, class Weights, class Part>
DEVICE_LARGE ListCursor nearest_sweep(Position<City> x, Bits passed, Weights weight,
                                      ReadOnly<i32> neighbours, int width, int cities, Part& slice,
                                      ListCursor cursor) {
    constexpr bool REMEMBERS = PAPER_SIZE && !ON_GPU;
    i64 savings[REMEMBERS ? CHUNK : 1];
    const LinkedTour<REMEMBERS, City, Weights> tour = {x.place_of, x.city_at, weight, savings};
    u32 head = cursor.head;
    u32 follower = cursor.follower;
    if (slice.enters()) head = follower = x.city_at[0];
    const Range linked = slice.next(cities, PLACE_STEPS);
    u32 earlier = x.city_at[(linked.first ? linked.first : cities) - 1];
    u32 before = x.city_at[greater(cities - 2, 0)];
    i64 edge_in = REMEMBERS ? weight(before, earlier) : 0;
    UNROLL(2)
    for (int place = linked.first; place < linked.end; ++place) {
        const u32 city = x.city_at[place];
        tour.next[earlier] = (City)city;
        if (REMEMBERS) {
            const i64 edge_out = weight(earlier, city);
            savings[earlier] = edge_in + edge_out - weight(before, city);
            edge_in = edge_out;
        }
        before = earlier;
        earlier = city;
    }
    const Range linked_back = slice.next(cities, PLACE_STEPS);
    UNROLL(4)
    for (int city = linked_back.first; city < linked_back.end; ++city)
        tour.previous[tour.next[city]] = (City)city;
    u64 passed_in_register = 0;
    const auto passed_chunk = [&](u32 city) -> u64& {
        return PAPER_SIZE ? passed_in_register : passed[city / CHUNK];
    };
    const Range cleared = slice.next(chunks_of(cities), 1);
    for (int chunk = cleared.first; chunk < cleared.end; ++chunk) passed_chunk(chunk * CHUNK) = 0;

    const Range visited = slice.next(cities, (4 + 6 * width) * PLACE_STEPS);
    for (int left = visited.end - visited.first; left; --left) {
        const u32 city = follower;
        follower = tour.next[city];
        passed_chunk(city) |= 1ULL << city % CHUNK;
        const auto change = [&](u32 near) {
            return tour.detour(city, near, follower) - tour.saving(near);
        };
        u32 near;
        if (PAPER_SIZE) {
            release_registers();
            // Most places move nothing, so one well-predicted branch decides for both neighbours.
            const u32 first = neighbours[2 * (u64)city];
            const u32 second = neighbours[2 * (u64)city + 1];
            const i64 by_first = change(first);
            const i64 by_second = change(second) & -(i64)(second != follower);
            if (((by_first | by_second) & -(i64)(first != follower)) >= 0) continue;
            near = by_first < 0 ? first : second;
        } else {
            const ReadOnly<i32> candidates = neighbours + (u64)city * width;
            int rank = 0;
            for (; rank < width; ++rank) {
                near = candidates[rank];
                if (near == follower || change(near) < 0) break;
            }
            if (rank == width || near == follower) continue;
        }
        if (near == head) head = tour.next[near];
        tour.move_between(near, city, follower);
        // A city taken from behind lands on the current place, and so is not visited again.
        follower = passed_chunk(near) >> near % CHUNK & 1 ? follower : near;
    }
    const Range written = slice.next(cities, PLACE_STEPS);
    for (int place = written.first; place < written.end; ++place, head = tour.next[head])
        x.city_at[place] = (City)head;
    return {head, follower};
}

// Leaves place_of stale.
template <class City, class Weights, class Part>
DEVICE void nearest_move(Position<City> x, Bits passed, Weights weight, ReadOnly<i32> neighbours,
                         int width, int cities, Part& slice, ListCursor& cursor) {
    if constexpr (sizeof(City) == 1)
        if (width == 2 && cities <= CHUNK) {
            Whole whole;
            if (slice.enters())
                nearest_sweep<true>(x, passed, weight, neighbours, width, cities, whole, {});
            return;
        }
    cursor = nearest_sweep<false>(x, passed, weight, neighbours, width, cities, slice, cursor);
}
