// Which of x86-64's levels this processor and its system support. It is built for the lowest.
#include <cpuid.h>

#include "common/platform.cuh"

static bool has_all(u32 word, u32 bits) { return (word & bits) == bits; }

EXPORT i32 processor_level() {
    u32 a, b, c, d, saved;
    constexpr u32 LEVEL_2 = bit_SSE3 | bit_SSSE3 | bit_SSE4_1 | bit_SSE4_2 | bit_POPCNT;
    constexpr u32 LEVEL_3 = bit_AVX | bit_FMA | bit_F16C | bit_MOVBE | bit_OSXSAVE;
    constexpr u32 LZCNT = 1 << 5;
    constexpr u32 VECTOR_STATE = 0x6;
    constexpr u32 WIDE_VECTOR_STATE = 0xe6;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has_all(c, LEVEL_2 | LEVEL_3)) return 1;
    if (!__get_cpuid(0x80000001, &a, &b, &c, &d) || !has_all(c, LZCNT)) return 1;
    __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if (!has_all(saved, VECTOR_STATE) || !__get_cpuid_count(7, 0, &a, &b, &c, &d)) return 1;
    if (!has_all(b, bit_AVX2 | bit_BMI | bit_BMI2)) return 1;
    constexpr u32 LEVEL_4 = bit_AVX512F | bit_AVX512DQ | bit_AVX512CD | bit_AVX512BW | bit_AVX512VL;
    return has_all(saved, WIDE_VECTOR_STATE) && has_all(b, LEVEL_4) ? 4 : 3;
}
