// The paper's subtraction, on edges: the edges that are in only one of a tour and its guide split
// into AB-cycles, which alternate between the two. One lane walks, since each step depends on the
// last.
#pragma once
#include "edge/state.cuh"

// A walk may stray from its region. It gives up after this many strays, which bounds its memory.
constexpr u32 MAX_STRAYS = 512, STRAY_BUCKETS = 1024;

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

    DEVICE Visit first_visit(u32 city) const {
        const u32 a0 = own.links[2 * city], a1 = own.links[2 * city + 1];
        const u32 b0 = guide.links[2 * city], b1 = guide.links[2 * city + 1];
        return {city,
                (u32)(((a0 != b0) & (a0 != b1)) | ((a1 != b0) & (a1 != b1)) << 1 |
                      ((b0 != a0) & (b0 != a1)) << 2 | ((b1 != a0) & (b1 != a1)) << 3),
                {-1, -1}};
    }

    // Returns how many of the region's cities differ. For all lanes.
    DEVICE_LARGE int begin() {
        const City *ours = own.links, *theirs = guide.links;
        const int count = list_where(region, differing, [&](i64 city) {
            return (ours[2 * city] != theirs[2 * city]) |
                   (ours[2 * city + 1] != theirs[2 * city + 1]);
        });
        for (int i = lane(); i < count; i += LANES)
            visits[differing[i] - region.first] = first_visit(differing[i]);
        if (count && region.size() < own.cities)
            for (u32 i = lane(); i < STRAY_BUCKETS; i += LANES) buckets[i] = -1;
        strays = 0;
        sync_lanes();
        return count;
    }

    DEVICE u32 visit(u32 city) {
        if (region.holds(city)) return city - region.first;
        u32 bucket = city % STRAY_BUCKETS;
        for (int index; (index = buckets[bucket]) >= 0; bucket = (bucket + 61) % STRAY_BUCKETS)
            if (visits[index].city == city) return index;
        visits[region.size() + strays] = first_visit(city);
        return buckets[bucket] = region.size() + strays++;
    }

    // Walks from random cities until job.offspring_count AB-cycles have closed. Returns how many
    // did.
    DEVICE_LARGE int trace(const EdgeJob& job, int starts, LcgSubstream stream) {
        int found = 0, stored = 0;
        u32 top = 0;
        Visit* here = nullptr;
        cycle_starts[0] = 0;
        while (strays < MAX_STRAYS) {
            if (top == 0) {
                if (starts == 0) break;
                const int pick = below(stream.next(), starts);
                here = visits + (path[0] = differing[pick] - region.first);
                if (!here->unwalked) {
                    differing[pick] = differing[--starts];
                    continue;
                }
                here->seen[0] = 0;
            }
            const u32 city = here->city, shift = 2 * (top % 2),
                      choices = here->unwalked >> shift & 3;
            const City* links = top % 2 ? guide.links : own.links;
            const u32 side = choices == 3 ? stream.next() >> 31 : choices >> 1;
            const u32 next = links[2 * city + side];
            here->unwalked &= ~(1 << (shift + side));
            here = visits + (path[++top] = visit(next));
            here->unwalked &= ~(1 << (shift + (links[2 * next + 1] == city)));
            const int earlier = here->seen[top % 2];
            if (earlier < 0) {
                here->seen[top % 2] = top;
                continue;
            }
            // The cycle is the path after `earlier`, turned to begin with an edge of our own.
            const int length = top - earlier, turn = 1 - earlier % 2;
            const bool fits = length <= 2 * job.max_ab_cycle;
            for (u32 i = earlier + 1; i < top; ++i) {
                Visit& passed = visits[path[i]];
                passed.seen[i % 2] = -1;
                if (fits) cycles[stored + i - earlier - 1 + turn] = passed.city;
            }
            if (fits) {
                cycles[turn ? stored : stored + length - 1] = next;
                cycle_starts[++found] = stored += length;
                if (found == job.offspring_count) break;
            }
            if ((top = earlier) == 0) here->seen[0] = -1;
        }
        return found;
    }
};
