// What differs between a GPU and a CPU. Every other kernel file is the same on both.
#pragma once

// NVRTC has no <cstdint>.
typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef int i32;
typedef long long i64;
typedef double f64;

#define PRAGMA(text) _Pragma(#text)

#ifdef __CUDACC_RTC__
#define ON_GPU 1
#define DEVICE __device__ __forceinline__
#define DEVICE_CALL __device__ __noinline__
#define DEVICE_LARGE DEVICE
#define UNROLL(times) PRAGMA(unroll times)
#define UNROLL_ON_CPU(times) UNROLL(1)
#define NOT_UNROLLED UNROLL(1)
#define KERNEL extern "C" __global__ void
// Use few enough registers that a multiprocessor holds so many blocks of so many threads.
#define FITTING(blocks, threads) __launch_bounds__(threads, blocks)
typedef u32 Offset;  // the cheapest type to index with

DEVICE int lowest_bit(u64 bits) { return __ffsll((i64)bits) - 1; }
DEVICE int count_bits(u64 bits) { return __popcll(bits); }
DEVICE u64 high_product(u64 a, u64 b) { return __umul64hi(a, b); }
DEVICE void atomic_add(i32* counter, i32 amount) { atomicAdd(counter, amount); }
DEVICE i64 bits_of(f64 real) { return __double_as_longlong(real); }
DEVICE f64 real_with(i64 bits) { return __longlong_as_double(bits); }
#else
#include <math.h>
#define ON_GPU 0
#define FITTING(blocks, threads)
#ifdef _WIN32
#define EXPORT extern "C" __declspec(dllexport)
#else
#define EXPORT extern "C" __attribute__((visibility("default")))
#endif
#define DEVICE inline __attribute__((always_inline))
#define UNROLL(times) PRAGMA(GCC unroll times)
#define UNROLL_ON_CPU(times) UNROLL(times)
#define NOT_UNROLLED  // for a loop with a branch in its condition, where g++ takes no pragma
#define DEVICE_CALL static __attribute__((noinline))
// One copy for all callers and weight types, since users wait while this compiles.
#define DEVICE_LARGE inline __attribute__((noinline))
typedef u64 Offset;

DEVICE int lowest_bit(u64 bits) { return __builtin_ctzll(bits); }
DEVICE int count_bits(u64 bits) { return __builtin_popcountll(bits); }
DEVICE u64 high_product(u64 a, u64 b) { return (u64)(((unsigned __int128)a * b) >> 64); }
DEVICE void atomic_add(i32* counter, i32 amount) {
    __atomic_fetch_add(counter, amount, __ATOMIC_RELAXED);
}
DEVICE i64 bits_of(f64 real) {
    i64 bits;
    __builtin_memcpy(&bits, &real, 8);
    return bits;
}
DEVICE f64 real_with(i64 bits) {
    f64 real;
    __builtin_memcpy(&real, &bits, 8);
    return real;
}
// 64 bytes that are 0 or 1, as bits.
DEVICE u64 flag_bits(const u8* flags) {
    u64 bits = 0;
    for (int i = 0; i < 64; i += 8) {
        u64 eight;
        __builtin_memcpy(&eight, flags + i, 8);
        bits |= (eight * 0x0102040810204080ULL >> 56) << i;  // little-endian
    }
    return bits;
}
#endif

// A checked build, which the tests use, stops where a condition does not hold.
#if defined(CHECKED) && !ON_GPU
#include <assert.h>
#define CHECK(...) assert((__VA_ARGS__))
#define IF_CHECKED(...) __VA_ARGS__
#else
#define CHECK(...) ((void)0)
#define IF_CHECKED(...)
#endif

template <class T> DEVICE T lesser(T a, T b) { return a < b ? a : b; }
template <class T> DEVICE T greater(T a, T b) { return a > b ? a : b; }
