// The paper's subtraction, on edges: the edges that are in only one of a tour and its guide split
// into AB-cycles, which alternate between the two. One lane walks, since each step depends on the
// last.
#pragma once
#include "edge/state.cuh"

// A walk may stray from its region. It gives up after this many strays, which bounds its memory.
constexpr u32 MAX_STRAYS = 512;
constexpr u32 STRAY_BUCKETS = 1024;

struct alignas(16) Visit {
    u32 city;
    u32 unwalked;  // a bit each: the city's two own links, then its guide's two
    i32 seen[2];   // [parity]: where it is on the path, or -1
};

template <class City> struct Walk {
    Tour<City> own, guide;
    Region region;
    Visit* visits;   // of the region's cities that differ, and after the region of the strays
    i32* differing;  // the region's cities with edges left to walk
    i32* buckets;    // a hash table of the strays' visits, or -1
    u32* path;       // of visits
    i32* cycles;     // each begins with an edge of the particle's own tour
    i32* cycle_starts;
    u32 strays;

    DEVICE Walk(Tour<City> own, Tour<City> guide, Region region, int wanted, Scratch& scratch)
        : own(own), guide(guide), region(region) {
        // A city is passed at most twice, on the path and in the cycles alike.
        const int most_visits = lesser<int>(region.size() + MAX_STRAYS, own.cities);
        const int most_cycles = lesser(wanted, most_visits / 2);
        const int most_differing = region.size();
        visits = scratch.take<Visit>(most_visits);
        buckets = scratch.take<i32>(STRAY_BUCKETS);
        cycles = scratch.take<i32>(2 * most_visits);
        cycle_starts = scratch.take<i32>(most_cycles + 1);
        Scratch passing = scratch;  // which is free again once the cycles are traced
        differing = passing.take<i32>(most_differing);
        path = passing.take<u32>(2 * most_visits + 1);
    }

    DEVICE bool differs(Offset city) const {
        return (own.links[2 * city] != guide.links[2 * city]) |
               (own.links[2 * city + 1] != guide.links[2 * city + 1]);
    }

    DEVICE Visit first_visit(u32 city) const {
        const u32 a0 = own.links[2 * city];
        const u32 a1 = own.links[2 * city + 1];
        const u32 b0 = guide.links[2 * city];
        const u32 b1 = guide.links[2 * city + 1];
        return {city,
                (u32)(((a0 != b0) & (a0 != b1)) | ((a1 != b0) & (a1 != b1)) << 1 |
                      ((b0 != a0) & (b0 != a1)) << 2 | ((b1 != a0) & (b1 != a1)) << 3),
                {-1, -1}};
    }

    // Returns how many of the region's cities differ. For all lanes.
    DEVICE_LARGE int begin() {
        const Walk copy = *this;  // which no store can change
        const int count =
            list_where(region, differing, [&](i64 city) { return copy.differs(city); });
        for (int i = lane(); i < count; i += LANES)
            visits[differing[i] - region.first] = first_visit(differing[i]);
        if (count && region.size() < own.cities)
            for (u32 i = lane(); i < STRAY_BUCKETS; i += LANES) buckets[i] = -1;
        strays = 0;
        sync_lanes();
        return count;
    }

    // The bucket that holds a stray's visit, or that would.
    DEVICE i32& bucket_of(u32 city) const {
        u32 bucket = city % STRAY_BUCKETS;
        while (buckets[bucket] >= 0 && visits[buckets[bucket]].city != city)
            bucket = (bucket + 61) % STRAY_BUCKETS;
        return buckets[bucket];
    }

    // The visit of a city that differs, or -1 for a stray that no walk has reached.
    DEVICE int visited(u32 city) const {
        return region.holds(city) ? city - region.first : bucket_of(city);
    }

    DEVICE u32 visit(u32 city) {
        if (region.holds(city)) return city - region.first;
        i32& bucket = bucket_of(city);
        CHECK(bucket >= 0 || (i32*)(visits + region.size() + strays) < buckets);
        if (bucket < 0) {
            bucket = region.size() + strays++;
            visits[bucket] = first_visit(city);
        }
        return bucket;
    }

    // Walks from random cities until `wanted` AB-cycles have closed that remove at most
    // `most_edges`. Returns how many did, and leaves no visit marked as seen.
    DEVICE_LARGE int trace(int starts, int wanted, int most_edges, LcgSubstream stream) {
        int found = 0;
        int stored = 0;
        u32 top = 0;
        Visit* here = nullptr;
        cycle_starts[0] = 0;
        while (strays < MAX_STRAYS && found < wanted) {
            if (top == 0) {
                if (starts == 0) break;
                const int pick = below(stream.next(), starts);
                path[0] = differing[pick] - region.first;
                here = visits + path[0];
                if (!here->unwalked) {
                    differing[pick] = differing[--starts];
                    continue;
                }
                here->seen[0] = 0;
            }
            const u32 city = here->city;
            const u32 shift = 2 * (top % 2);
            const u32 choices = here->unwalked >> shift & 3;
            const City* links = top % 2 ? guide.links : own.links;
            const u32 side = choices == 3 ? stream.next() >> 31 : choices >> 1;
            const u32 next = links[2 * city + side];
            here->unwalked &= ~(1 << (shift + side));
            path[++top] = visit(next);
            here = visits + path[top];
            here->unwalked &= ~(1 << (shift + (links[2 * next + 1] == city)));
            const int earlier = here->seen[top % 2];
            if (earlier < 0) {
                here->seen[top % 2] = top;
                continue;
            }
            // The cycle is the path after `earlier`, turned to begin with an edge of our own.
            const int length = top - earlier;
            const int turn = 1 - earlier % 2;
            const bool fits = length <= 2 * most_edges;
            for (u32 i = earlier + 1; i < top; ++i) {
                Visit& passed = visits[path[i]];
                passed.seen[i % 2] = -1;
                if (fits) cycles[stored + i - earlier - 1 + turn] = passed.city;
            }
            if (fits) {
                CHECK(cycles + stored + length <= cycle_starts);
                cycles[turn ? stored : stored + length - 1] = next;
                stored += length;
                cycle_starts[++found] = stored;
            }
            top = earlier;
            if (top == 0) here->seen[0] = -1;
        }
        for (u32 i = 0; top && i <= top; ++i) visits[path[i]].seen[i % 2] = -1;
        return found;
    }
};
