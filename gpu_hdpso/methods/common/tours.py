"""Work on a matrix with one tour in each row. Every function returns a new array."""

import numpy as np

from gpu_hdpso.methods.common.philox import Purpose, RandomStream, below


def random_tours(rng: RandomStream, cities: int, dtype: type) -> np.ndarray:
    """Give a random tour for each particle, by the inside-out Fisher-Yates shuffle."""
    words = rng.words(Purpose.POSITION, cities)
    rows = np.arange(words.shape[1])
    tours: np.ndarray = np.zeros((len(rows), cities), dtype)
    for place, other in enumerate(below(words, np.arange(1, cities + 1)[:, None])):
        tours[:, place] = tours[rows, other]
        tours[rows, other] = place
    return tours


def inverse(tours: np.ndarray) -> np.ndarray:
    """Give the place of each city."""
    places = np.empty_like(tours, order="C")
    in_order = np.arange(tours.shape[1], dtype=tours.dtype)
    places.ravel()[tours + row_starts(tours)[:, None]] = in_order
    return places


def reverse(tours: np.ndarray, one_end: np.ndarray, other_end: np.ndarray) -> np.ndarray:
    """Reverse a stretch of each tour, both ends included."""
    places = np.arange(tours.shape[1])
    low = np.minimum(one_end, other_end)[:, None]
    high = np.maximum(one_end, other_end)[:, None]
    return gather(tours, np.where((places >= low) & (places <= high), low + high - places, places))


def gather(tours: np.ndarray, places: np.ndarray) -> np.ndarray:
    return tours.ravel()[places + row_starts(tours)[:, None]]


def row_starts(tours: np.ndarray) -> np.ndarray:
    return np.arange(len(tours)) * tours.shape[1]
