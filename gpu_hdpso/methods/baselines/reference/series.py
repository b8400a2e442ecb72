"""The logarithm and powers from series, as in kernels/baselines/series.cuh."""

import numpy as np

LOG_OF_TWO = 0.6931471805599453


def logarithm(x: np.ndarray) -> np.ndarray:
    mantissa, exponent = np.frexp(x)
    is_low = mantissa < 0.75
    mantissa = np.where(is_low, 2 * mantissa, mantissa)
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    series = np.zeros_like(ratio)
    for odd in range(23, 0, -2):
        series = 1.0 / odd + square * series
    return 2 * ratio * series + (exponent - is_low) * LOG_OF_TWO


def power(base: np.ndarray, exponent: float) -> np.ndarray:
    if exponent == 1:
        return base
    x = exponent * logarithm(base)
    doublings = np.floor(x / LOG_OF_TWO + 0.5)
    rest = x - doublings * LOG_OF_TWO
    series = np.ones_like(rest)
    for term in range(13, 0, -1):
        series = 1 + 1.0 / term * rest * series
    return np.ldexp(series, doublings.astype(np.int32))
