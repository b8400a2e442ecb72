// Work shared by the 32 lanes of a warp. A CPU thread is a warp of one lane.
// Every lane must reach every call here. Reductions order memory only through sync_lanes.
#pragma once
#include "common/platform.cuh"

#if ON_GPU
constexpr int LANES = 32;
constexpr u32 ALL_LANES = 0xffffffffu;
DEVICE int lane() { return threadIdx.x % LANES; }
DEVICE void sync_lanes() { __syncwarp(); }
DEVICE u32 lanes_where(bool holds) { return __ballot_sync(ALL_LANES, holds); }
template <class T> DEVICE T from_lane(T value, int source) {
    return __shfl_sync(ALL_LANES, value, source);
}
#else
constexpr int LANES = 1;
DEVICE int lane() { return 0; }
DEVICE void sync_lanes() {}
DEVICE u32 lanes_where(bool holds) { return holds; }
template <class T> DEVICE T from_lane(T value, int) { return value; }
#endif

DEVICE int lanes_before(u32 lanes) { return count_bits(lanes & ((1u << lane()) - 1)); }

DEVICE i64 sum_lanes(i64 value) {
    for (int gap = LANES / 2; gap; gap /= 2) value += from_lane(value, lane() ^ gap);
    return value;
}

template <class T> DEVICE T least_of_lanes(T value) {
    for (int gap = LANES / 2; gap; gap /= 2) value = lesser(value, from_lane(value, lane() ^ gap));
    return value;
}

#if ON_GPU && __CUDA_ARCH__ >= 800
// These cards take the minimum of 32 bits in one instruction.
DEVICE i32 least_of_lanes(i32 value) { return __reduce_min_sync(ALL_LANES, value); }

DEVICE i64 least_of_lanes(i64 value) {
    const i32 high = least_of_lanes((i32)(value >> 32));
    const u32 low = __reduce_min_sync(ALL_LANES, (i32)(value >> 32) == high ? (u32)value : ~0u);
    return (u64)high << 32 | low;
}
#endif

template <class T> DEVICE T greatest_of_lanes(T value) { return -least_of_lanes(-value); }

// Adds to a counter that only the lanes of this warp share.
DEVICE void lane_add(i32* counter, i32 amount) {
    if (LANES > 1) atomic_add(counter, amount);
    else *counter += amount;
}

// The sum over this lane and those before it.
template <class T> DEVICE T running_sum(T value) {
    for (int gap = 1; gap < LANES; gap *= 2) {
        const T earlier = from_lane(value, (lane() - gap) & (LANES - 1));
        if (lane() >= gap) value += earlier;
    }
    return value;
}

constexpr i64 LONGEST = 0x7fffffffffffffffLL;
constexpr i32 LAST_INDEX = 0x7fffffff;

// A running minimum whose ties go to the lower index, so the order of offers cannot matter.
struct Least {
    i64 value = LONGEST;
    int index = -1;

    DEVICE void offer(i64 other, int other_index) {
        if (other < value || (other == value && other_index < index)) {
            value = other;
            index = other_index;
        }
    }

    DEVICE void share() {
        const i64 least = least_of_lanes(value);
        index = least_of_lanes(value == least ? index : LAST_INDEX);
        value = least;
    }
};
