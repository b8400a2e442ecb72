// Subtraction on edges: the edges in only one of a tour and its guide split into cycles that
// alternate between the two. One warp per particle: all lanes compare the tours, and then one
// walks, since each step depends on the last.
#pragma once
#include "edge/state.cuh"

struct Walk {
    i32* differing;  // cities with edges left to walk
    i32* unwalked;   // per city, a bit each: its two own links, then its guide's two
    i32* seen;       // [city][parity]: where the city is on the path, or -1
    i32* path;
    i32* cycles;  // each begins with an edge of the particle's own tour
    i32* cycle_starts;
};

template <class City>
DEVICE_LARGE int list_differences(Tour<City> own, Tour<City> guide, Walk walk) {
    int count = 0;
    const auto differs = [&](int city) {
        return (own.links[2 * city] != guide.links[2 * city]) |
               (own.links[2 * city + 1] != guide.links[2 * city + 1]);
    };
#if ON_GPU
    for (int first = 0; first < own.cities; first += LANES) {
        const int city = first + lane();
        const u32 found = lanes_where(city < own.cities && differs(city));
        if (found >> lane() & 1)
            walk.differing[count + count_bits(found & ((1u << lane()) - 1))] = city;
        count += count_bits(found);
    }
#else
    // Flags first, which vectorises; most runs of eight are then all zero.
    u8* __restrict flags = (u8*)walk.path;
    for (i64 city = 0; city < own.cities; ++city) flags[city] = differs(city);
    __builtin_memset(flags + own.cities, 0, 64);
    for (int first = 0; first < own.cities; first += 64) {
        u64 found = 0;
        for (int i = 0; i < 64; i += 8) {
            u64 eight;
            __builtin_memcpy(&eight, flags + first + i, 8);
            found |= (eight * 0x0102040810204080ULL >> 56) << i;
        }
        for (; found; found &= found - 1) walk.differing[count++] = first + lowest_bit(found);
    }
#endif
    sync_lanes();
    for (int i = lane(); i < count; i += LANES) {
        const int city = walk.differing[i];
        const int a0 = own.links[2 * city], a1 = own.links[2 * city + 1];
        const int b0 = guide.links[2 * city], b1 = guide.links[2 * city + 1];
        walk.unwalked[city] = ((a0 != b0) & (a0 != b1)) | ((a1 != b0) & (a1 != b1)) << 1 |
                              ((b0 != a0) & (b0 != a1)) << 2 | ((b1 != a0) & (b1 != a1)) << 3;
        walk.seen[2 * city] = walk.seen[2 * city + 1] = -1;
    }
    sync_lanes();
    return count;
}

// Walks from random cities until job.candidates cycles have closed. Returns how many did.
template <class City>
DEVICE_LARGE int trace_cycles(const EdgeJob& job, Tour<City> own, Tour<City> guide, Walk walk,
                              int differing, Dice dice) {
    Stream stream(dice, FOR_CYCLES);
    int found = 0, stored = 0, top = 0, coins_left = 0;
    u32 coins = 0;
    walk.cycle_starts[0] = 0;
    while (found < job.candidates) {
        if (top == 0) {
            if (differing == 0) break;
            const int pick = below(stream.next(), differing), start = walk.differing[pick];
            if (!walk.unwalked[start]) {
                walk.differing[pick] = walk.differing[--differing];
                continue;
            }
            walk.path[0] = start;
            walk.seen[2 * start] = 0;
        }
        const int city = walk.path[top], shift = 2 * (top % 2);
        const City* links = top % 2 ? guide.links : own.links;
        const int choices = walk.unwalked[city] >> shift & 3;
        int side = choices >> 1;
        if (choices == 3) {
            if (coins_left == 0) coins = stream.next(), coins_left = 32;
            side = coins >> --coins_left & 1;
        }
        const int next = links[2 * city + side];
        walk.unwalked[city] &= ~(1 << (shift + side));
        walk.unwalked[next] &= ~(1 << (shift + (links[2 * next + 1] == city)));
        walk.path[++top] = next;
        const int earlier = walk.seen[2 * next + top % 2];
        if (earlier < 0) {
            walk.seen[2 * next + top % 2] = top;
            continue;
        }
        if (top - earlier <= 2 * job.max_cycle) {
            for (int i = earlier; i < top; ++i) walk.cycles[stored++] = walk.path[i + earlier % 2];
            walk.cycle_starts[++found] = stored;
        }
        for (int i = earlier + (earlier > 0); i < top; ++i)
            walk.seen[2 * walk.path[i] + i % 2] = -1;
        top = earlier;
    }
    return found;
}
