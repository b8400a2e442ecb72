// The logarithm and powers from series, since those of libraries differ in their last bits.
// methods/baselines/reference/series.py is the NumPy twin.
#pragma once
#include "common/platform.cuh"

static constexpr f64 LOG_OF_TWO = 0.6931471805599453;

// Of a positive number in the normal range.
DEVICE f64 logarithm(f64 x) {
    const i64 exponent = (bits_of(x) - bits_of(0.75)) >> 52;
    const f64 mantissa = real_with(bits_of(x) - exponent * (1LL << 52));  // from 0.75 up to 1.5
    const f64 ratio = (mantissa - 1) / (mantissa + 1);
    const f64 square = ratio * ratio;
    f64 series = 0;
    UNROLL(12)
    for (int odd = 23; odd > 0; odd -= 2) series = 1.0 / odd + square * series;
    return 2 * ratio * series + exponent * LOG_OF_TWO;
}

// The result must be in the normal range.
DEVICE f64 power(f64 base, f64 exponent) {
    if (exponent == 1) return base;
    const f64 x = exponent * logarithm(base);
    const f64 doublings = floor(x / LOG_OF_TWO + 0.5);
    const f64 rest = x - doublings * LOG_OF_TWO;
    f64 series = 1;
    UNROLL(13)
    for (int term = 13; term > 0; --term) series = 1 + 1.0 / term * rest * series;
    return series * real_with(((i64)doublings + 1023) << 52);
}
