"""Measure distances between coordinates, with TSPLIB's exact arithmetic."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.kernel_constants import COMMON

EARTH_RADIUS_KM = 6371.0088
GLOBE_BOUNDS = (90, 360)  # of latitude and longitude
MATRIX_METRICS = ("EXPLICIT", "matrix")
TENTHS = "trunc1"  # Euclidean and cut to one decimal. It is worked out into a matrix.
# SciPy's, for rows of any length. They are worked out into a matrix.
VECTOR_METRICS = (
    "braycurtis",
    "canberra",
    "cityblock",
    "correlation",
    "cosine",
    "dice",
    "hamming",
    "jaccard",
    "jensenshannon",
    "mahalanobis",
    "minkowski",
    "rogerstanimoto",
    "russellrao",
    "seuclidean",
    "sokalsneath",
    "sqeuclidean",
    "yule",
)
SCIPY_NAMES = {"euclidean": "euclidean", "manhattan": "cityblock", "chebyshev": "chebyshev"}
SCIPY_NAMES |= {name: name for name in VECTOR_METRICS}


class Norm(IntEnum):
    """The norms, of which the kernels have all but GEO."""

    EUCLID = COMMON.EUCLID
    MANHATTAN = COMMON.MANHATTAN
    MAXIMUM = COMMON.MAXIMUM
    PSEUDO_EUCLID = COMMON.PSEUDO_EUCLID
    SPHERE = COMMON.SPHERE
    GEO = COMMON.SPHERE + 1


class Rounding(IntEnum):
    NONE = COMMON.UNROUNDED
    NEAREST = COMMON.NEAREST_INTEGER
    CEILING = COMMON.CEILING


@dataclass(frozen=True)
class Metric:
    name: str
    norm: Norm
    rounding: Rounding
    axes: tuple[int, ...]

    @property
    def on_globe(self) -> bool:
        return self.norm in (Norm.SPHERE, Norm.GEO)

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Give the distances between points, which lie along the last axis and broadcast."""
        if self.norm == Norm.GEO:
            return _geo(a, b)
        if self.norm == Norm.SPHERE:
            return _haversine(a, b)
        steps = (a[..., axis] - b[..., axis] for axis in range(a.shape[-1]))
        distance = next(steps)
        if self.norm in (Norm.MANHATTAN, Norm.MAXIMUM):
            combine = np.add if self.norm == Norm.MANHATTAN else np.maximum
            distance = np.abs(distance)
            for step in steps:
                distance = combine(distance, np.abs(step))
        else:
            distance = distance * distance
            for step in steps:
                distance += step * step
            distance = np.sqrt(distance / 10.0 if self.norm == Norm.PSEUDO_EUCLID else distance)
        if self.rounding == Rounding.NEAREST:
            return np.floor(distance + 0.5)
        return np.ceil(distance) if self.rounding == Rounding.CEILING else distance


METRICS = {
    metric.name: metric
    for metric in (
        Metric("euclidean", Norm.EUCLID, Rounding.NONE, (2, 3)),
        Metric("manhattan", Norm.MANHATTAN, Rounding.NONE, (2, 3)),
        Metric("chebyshev", Norm.MAXIMUM, Rounding.NONE, (2, 3)),
        Metric("haversine", Norm.SPHERE, Rounding.NONE, (2,)),
        Metric("EUC_2D", Norm.EUCLID, Rounding.NEAREST, (2,)),
        Metric("EUC_3D", Norm.EUCLID, Rounding.NEAREST, (3,)),
        Metric("MAN_2D", Norm.MANHATTAN, Rounding.NEAREST, (2,)),
        Metric("MAN_3D", Norm.MANHATTAN, Rounding.NEAREST, (3,)),
        Metric("MAX_2D", Norm.MAXIMUM, Rounding.NEAREST, (2,)),
        Metric("MAX_3D", Norm.MAXIMUM, Rounding.NEAREST, (3,)),
        Metric("CEIL_2D", Norm.EUCLID, Rounding.CEILING, (2,)),
        Metric("ATT", Norm.PSEUDO_EUCLID, Rounding.CEILING, (2,)),
        Metric("GEO", Norm.GEO, Rounding.NEAREST, (2,)),
    )
}


def metric_name(name: str) -> str:
    """Give the proper spelling of a metric given in any case."""
    names = [*METRICS, TENTHS, *MATRIX_METRICS, *VECTOR_METRICS]
    for known in names:
        if known.lower() == str(name).lower():
            return known
    raise InputError(f"unknown metric {shown(name)}; choose from {', '.join(names)}")


def fits_globe(points: np.ndarray) -> np.ndarray:
    """Say whether each point can be a latitude and a longitude."""
    return (np.abs(points) <= GLOBE_BOUNDS).all(axis=-1)


def geo_degrees(coordinates: np.ndarray) -> np.ndarray:
    """Give TSPLIB's DDD.MM as decimal degrees. Whole degrees are truncated toward zero."""
    whole = np.trunc(coordinates)
    return whole + 5.0 * (coordinates - whole) / 3.0


def unit_vectors(degrees: np.ndarray) -> np.ndarray:
    latitude, longitude = np.moveaxis(np.radians(degrees), -1, 0)
    ring = np.cos(latitude)
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], axis=-1)


def _geo(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    # TSPLIB defines GEO with this short pi and this radius.
    a = 3.141592 * geo_degrees(a) / 180.0
    b = 3.141592 * geo_degrees(b) / 180.0
    q1 = np.cos(a[..., 1] - b[..., 1])
    q2 = np.cos(a[..., 0] - b[..., 0])
    q3 = np.cos(a[..., 0] + b[..., 0])
    cosine = np.clip(0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3), -1.0, 1.0)
    return np.trunc(6378.388 * np.arccos(cosine) + 1.0)


def _haversine(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    a = np.radians(a)
    b = np.radians(b)
    half = np.sin((a - b) / 2.0) ** 2
    share = half[..., 0] + np.cos(a[..., 0]) * np.cos(b[..., 0]) * half[..., 1]
    return 2.0 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(share, 0.0, 1.0)))


def wrapped_longitude(degrees: Any) -> Any:
    """Bring a longitude, or an array of them, into -180 up to 180."""
    return (degrees + 180) % 360 - 180


def kept_together(longitudes: np.ndarray) -> np.ndarray:
    """Add 360 to some, if that keeps places on both sides of the antimeridian together."""
    turned = longitudes % 360
    return turned if np.ptp(turned) < min(np.ptp(longitudes), 180) - 1e-6 else longitudes
