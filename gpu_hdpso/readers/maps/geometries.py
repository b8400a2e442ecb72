"""Read Shapely's points and GeoPandas's frames, through the GeoJSON that they give of
themselves."""

from dataclasses import replace
from typing import Any

from gpu_hdpso.problem.distances.crs import crs_kind
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.maps.geojson import read_geojson
from gpu_hdpso.readers.text.source import parsing


def holds_geometry(source: Any) -> bool:
    """A frame with no points in it, such as one of streets, is read by its other columns."""
    if hasattr(type(source), "crs") and hasattr(source, "geom_type"):
        return any("Point" in str(kind) for kind in source.geom_type)
    is_listed = isinstance(source, list | tuple) or getattr(source, "dtype", None) == "O"
    is_listed = is_listed and getattr(source, "ndim", 1) == 1 and len(source) > 0
    return hasattr(type(next(iter(source)) if is_listed else source), "geom_type") and not hasattr(
        source, "columns"
    )


def read_geometry(source: Any, hints: Hints) -> Instance:
    """With no crs, points lie in a plane, as they do for Shapely."""
    with parsing("its geometry cannot be read"):
        if hasattr(type(source), "geom_type"):
            document = dict(source.__geo_interface__)
        else:
            features = [point.__geo_interface__ for point in source]
            document = {"type": "GeometryCollection", "geometries": features}
    if not (crs := getattr(source, "crs", None)):
        instance = read_geojson(document, replace(hints, metric=hints.metric or "euclidean"))
        return instance.with_provenance(summary="points with no crs", axes="named")
    # A frame knows what kind of system it has, which a number alone may not tell.
    name = f"EPSG:{crs.to_epsg()}" if crs.to_epsg() else crs.to_wkt()
    is_planar = not crs.is_geographic and crs_kind(name) != "web Mercator"
    metric = "haversine" if crs.is_geographic else "euclidean" if is_planar else None
    return read_geojson(document | {"crs": name}, replace(hints, metric=hints.metric or metric))
