// The two kinds of fast memory that a GPU has beside its registers. A CPU's caches need no telling.
#pragma once
#include "common/lanes.cuh"

// An array that nothing changes during a launch, so that a GPU may use its read-only path.
template <class T> struct ReadOnly {
    const T* entries;

    ReadOnly() = default;
    DEVICE ReadOnly(const T* entries) : entries(entries) {}

    DEVICE explicit operator bool() const { return entries; }
    template <class Index> DEVICE ReadOnly operator+(Index skipped) const {
        return entries + skipped;
    }
    template <class Index> DEVICE T operator[](Index index) const {
#if ON_GPU
        return __ldg(entries + index);
#else
        return entries[index];
#endif
    }
};

// In a loop that stores nothing, a compiler keeps all that it has loaded in registers, until a GPU
// has too few. This makes it load them again where they are needed.
DEVICE void release_registers() {
#if ON_GPU
    asm volatile("" ::: "memory");
#endif
}

// What follows is for blocks of one warp. A value that all lanes agree on is kept once, in shared
// memory, where it takes up neither registers nor 32 stacks. There is room for one of each type.
#if ON_GPU

// Only the first lane may write to it, between two calls of sync_lanes.
template <class T> struct WarpShared {
    DEVICE T* operator->() const {
        __shared__ u64 room[(sizeof(T) + 7) / 8];
        return (T*)room;
    }
};

template <class T> DEVICE const T& warp_shared(const T& value) {
    T* copy = WarpShared<T>().operator->();
    sync_lanes();
    if (lane() == 0) new (copy) T(value);
    sync_lanes();
    return *copy;
}

#else

template <class T> struct WarpShared {
    T value;

    DEVICE T* operator->() { return &value; }
    DEVICE const T* operator->() const { return &value; }
};

template <class T> DEVICE T warp_shared(const T& value) { return value; }

#endif
