"""Coordinate reference systems, as far as distances depend on them."""

import re
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from gpu_hdpso.errors import InputError, shown

DEGREES = "EPSG:4326"
WEB_MERCATOR = {3857, 3785, 900913, 102100, 102113}
# EPSG numbers its older geographic systems from 4000 to 4999.
NEWER_GEOGRAPHIC = {3824, 3906, 6318, 6365, 6668, 6706, 7844, 8252, 8351, 9057, 9755}
RADIUS = 6378137.0


def crs_name(given: Any) -> str | None:
    """Give the system's name from a name, a number, or the objects of GeoJSON and Esri."""
    while isinstance(given, dict):
        keys = ("properties", "name", "latestWkid", "wkid", "code", "wkt", "href")
        given = next((given[key] for key in keys if given.get(key)), None)
    name = "" if given is None else str(given).strip().removesuffix(".0")
    return f"EPSG:{name}" if name.isdecimal() else name or None


def crs_kind(name: str) -> Literal["degrees", "web Mercator", "planar", "unknown"]:
    if re.search(r"(pseudo|web)[-_ ]?mercator", name, re.I):
        return "web Mercator"
    if re.search(r"^PROJC|utm|zone|lambert|grid|\+proj=(?!longlat)", name, re.I):
        return "planar"
    if re.search(r"^GEOG|crs:?84|^(wgs|nad|etrs|gda)[-_ ]?\d+$|longlat", name, re.I):
        return "degrees"
    if not (digits := re.findall(r"\d{4,6}", name)):
        return "unknown"
    code = int(digits[-1])
    if 4000 <= code < 5000 or code in NEWER_GEOGRAPHIC:
        return "degrees"
    return "web Mercator" if code in WEB_MERCATOR else "planar"


def converted(points: np.ndarray, source: str, target: str) -> np.ndarray:
    """Give x and y, or longitude and latitude, in another system."""
    from pyproj.exceptions import ProjError

    try:
        found = np.stack(_transformer(source, target).transform(*points[:, :2].T), axis=1)
    except ProjError as error:
        raise InputError(
            f"{shown(source)} cannot be converted to {shown(target)}: {error}"
        ) from None
    if not np.isfinite(found).all():
        raise InputError(f"some points in {shown(source)} have no place in {shown(target)}")
    return found


@lru_cache(8)
def _transformer(source: str, target: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(source, target, always_xy=True)


def from_web_mercator(metres: np.ndarray) -> np.ndarray:
    """Convert x and y to longitude and latitude."""
    x, y = np.clip(metres.T / RADIUS, -50, 50)
    return np.degrees(np.stack([x, np.arctan(np.sinh(y))], axis=1))


def to_web_mercator(degrees: np.ndarray) -> np.ndarray:
    longitude, latitude = np.radians(degrees.T)
    return (RADIUS * np.stack([longitude, np.arcsinh(np.tan(latitude))], axis=1)).round(6)
