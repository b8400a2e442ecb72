"""Measuring x and y as their coordinate reference system says."""

from typing import NamedTuple

import numpy as np

from gpu_hdpso.errors import shown
from gpu_hdpso.problem.crs import crs_kind, from_web_mercator
from gpu_hdpso.problem.metrics import fits_globe
from gpu_hdpso.readers.hints import Hints


class Placed(NamedTuple):
    points: np.ndarray  # x and y, or longitude and latitude
    on_globe: bool
    warnings: tuple[str, ...] = ()


def placed(points: np.ndarray, crs: str, hints: Hints) -> Placed:
    kind, name = crs_kind(crs), shown(crs)
    if hints.wants_plane:
        return Placed(points, False)
    if kind == "web Mercator":
        warning = (
            f"{name} is web Mercator, which stretches distances, so its points are converted to "
            "degrees and measured in km; --metric euclidean takes them as they are"
        )
        return Placed(from_web_mercator(points[:, :2]), True, (warning,) * (not hints.metric))
    fits = bool(fits_globe(points[:, 1::-1]).all())
    if hints.wants_globe or (kind == "degrees" and fits):
        return Placed(points[:, :2], True)
    if kind == "planar":
        return Placed(points, False)
    doubt = "is not known" if kind == "unknown" else "seems to be in degrees, which these are not"
    warning = f"its crs {name} {doubt}, so distances are planar; --metric says otherwise"
    return Placed(points, False, (warning,))
