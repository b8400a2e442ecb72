// Eq. 5, one thread per particle: keep the slots of a cyclic window.
#pragma once
#include "common/random.cuh"
#include "swarm/row.cuh"

struct Window {
    int start, length;
};

DEVICE Window random_window(u32 for_start, u32 for_length, int cities) {
    return {below(for_start, cities), 1 + below(for_length, cities - 1)};
}

DEVICE u64 mask_window(u64 set, Window window, int chunk, int cities) {
    const int end = window.start + window.length;
    const u64 before_wrap = places_under(end, chunk) & ~places_under(window.start, chunk);
    return set & (before_wrap | places_under(end - cities, chunk));
}
