// Whole-chunk comparison and copy on a CPU: AVX-512 masks where they exist, and otherwise plain
// loops shaped so that any compiler vectorises them.
#pragma once

#if defined(__AVX512BW__) && defined(__AVX512VL__)
#include <immintrin.h>
#define HAS_MASKED_STORES

// 256 bits at a time, because 512-bit registers lower the clock of many processors.
template <class City> DEVICE u64 unequal_places(const City* a, const City* b) {
    constexpr int WIDTH = 32 / sizeof(City);
    u64 bits = 0;
    for (int i = 0; i < CHUNK; i += WIDTH) {
        const __m256i x = _mm256_loadu_si256((const __m256i*)(a + i));
        const __m256i y = _mm256_loadu_si256((const __m256i*)(b + i));
        if constexpr (sizeof(City) == 1) bits |= (u64)_mm256_cmpneq_epi8_mask(x, y) << i;
        else if constexpr (sizeof(City) == 2) bits |= (u64)_mm256_cmpneq_epi16_mask(x, y) << i;
        else bits |= (u64)_mm256_cmpneq_epi32_mask(x, y) << i;
    }
    return bits;
}

template <class City> DEVICE void masked_copy(City* to, const City* from, u64 bits) {
    constexpr int WIDTH = 32 / sizeof(City);
    for (int i = 0; i < CHUNK; i += WIDTH) {
        __m256i x = _mm256_loadu_si256((const __m256i*)(to + i));
        if constexpr (sizeof(City) == 1) x = _mm256_mask_loadu_epi8(x, bits >> i, from + i);
        else if constexpr (sizeof(City) == 2) x = _mm256_mask_loadu_epi16(x, bits >> i, from + i);
        else x = _mm256_mask_loadu_epi32(x, bits >> i, from + i);
        _mm256_storeu_si256((__m256i*)(to + i), x);
    }
}

#else

template <class City> DEVICE u64 unequal_places(const City* a, const City* b) {
    u8 unequal[CHUNK];
    for (int i = 0; i < CHUNK; ++i) unequal[i] = a[i] != b[i];
    return flag_bits(unequal);
}

#endif
