"""Cities and the cost of going between them."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_hdpso.errors import InputError, shown, suggestions
from gpu_hdpso.limits import LEAST_EXTENT, MAX_COORDINATE, check_city_count, check_matrix_size
from gpu_hdpso.problem.account import Part
from gpu_hdpso.problem.constraints import Declared
from gpu_hdpso.problem.distances.metrics import (
    GLOBE_BOUNDS,
    MATRIX_METRICS,
    METRICS,
    SCIPY_NAMES,
    TENTHS,
    VECTOR_METRICS,
    Rounding,
    geo_degrees,
    metric_name,
)
from gpu_hdpso.problem.distances.strokes import stroke_ends
from gpu_hdpso.problem.distances.symmetry import symmetric_within_rounding
from gpu_hdpso.problem.provenance import Provenance
from gpu_hdpso.problem.roads import Roads
from gpu_hdpso.tensors import on_host
from gpu_hdpso.warning import WarningText, coded


@dataclass(frozen=True)
class Network:
    """What a search must know of a matrix beyond its costs."""

    directed: bool = False  # whether fixed edges are one-way, even if the costs are symmetric
    dead_end: str | None = None  # why there is no closed tour
    revisits: bool = False  # whether the costs are those of the shortest paths
    previous: np.ndarray | None = None  # [from][to]: the last place passed on a shortest path
    roads: Roads | None = None  # the streets of which the cities are only some nodes
    strokes: str | None = None  # "reversible" or "directed", if the cities are a plotter's


@dataclass(frozen=True)
class Origin(Network, Provenance):
    """A Network and a Provenance in one, as earlier releases took and pickled them."""

    def part(self, kind: type) -> Any:
        return kind(**{field.name: getattr(self, field.name) for field in fields(kind)})


PLAIN_NETWORK = Network()
NO_PROVENANCE = Provenance()


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Instance:
    """An instance is a set of cities and the costs between them. Make one with `load`,
    `Instance.from_coordinates` or `Instance.from_matrix`."""

    name: str
    metric: str
    coordinates: np.ndarray | None
    matrix: np.ndarray | None
    ids: Sequence[str] | None
    names: Sequence[str] | None
    fixed_edges: tuple[tuple[int, int], ...]
    network: Network
    provenance: Provenance
    declared: Declared | None = None  # the rules that its file asks for

    def __init__(
        self,
        name: str,
        metric: str,
        coordinates: np.ndarray | None = None,
        matrix: np.ndarray | None = None,
        ids: Sequence[str] | None = None,
        names: Sequence[str] | None = None,
        fixed_edges: tuple[tuple[int, int], ...] = (),
        origin: Origin | None = None,
        network: Network = PLAIN_NETWORK,
        provenance: Provenance = NO_PROVENANCE,
        declared: Declared | None = None,
    ) -> None:
        state = vars(self)
        state.update(name=name, metric=metric, coordinates=coordinates, matrix=matrix, ids=ids)
        state.update(names=names, fixed_edges=fixed_edges, network=network, provenance=provenance)
        state["declared"] = declared
        if origin is not None:
            self.__setstate__({"origin": origin})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if origin := vars(self).pop("origin", None):
            vars(self).update(network=origin.part(Network), provenance=origin.part(Provenance))
        if warnings := self.provenance.warnings:
            vars(self)["provenance"] = replace(self.provenance, warnings=coded(warnings))

    @property
    def origin(self) -> Origin:
        return Origin(**vars(self.network), **vars(self.provenance))

    @classmethod
    def from_coordinates(
        cls,
        coordinates: ArrayLike,
        metric: str = "euclidean",
        *,
        name: str = "points",
        names: Iterable[Any] | None = None,
        fixed_edges: Iterable[Sequence[int]] = (),
    ) -> Instance:
        """Take a row for each city: x, y[, z], or latitude and longitude in degrees for haversine.
        Under "cosine" and SciPy's other metrics, the rows may have any length."""
        points = float_array(coordinates, "coordinates")
        metric = metric_name(metric)
        if points.ndim == 2 and points.size and metric in VECTOR_METRICS:
            return cls.from_vectors(points, metric, name).with_labels(names, fixed_edges)
        if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
            raise InputError(
                f"coordinates need one row per city and 2 or 3 columns, not shape {points.shape}; "
                "for longer rows name a metric, such as cosine"
            )
        check_city_count(len(points))
        if metric == TENTHS:
            return cls.from_coordinates(
                points, name=name, names=names, fixed_edges=fixed_edges
            )._in_tenths()
        if metric in MATRIX_METRICS or points.shape[1] not in METRICS[metric].axes:
            raise InputError(f"the metric {metric} cannot measure {points.shape[1]}-D coordinates")
        normalise(points, metric)
        return cls(name, metric, coordinates=points).with_labels(names, fixed_edges)

    def _in_tenths(self) -> Instance:
        check_matrix_size(self.cities, f"the metric {TENTHS}")
        lengths = METRICS["euclidean"].between(self.numbers[:, None], self.numbers)
        costs = np.floor(10 * lengths + 1e-9) / 10  # so that 0.3 stays 0.3
        normalise(costs, "matrix")
        cut = replace(self, metric=TENTHS, coordinates=None, matrix=costs)
        return cut.with_provenance(drawing=self.numbers)

    @classmethod
    def from_matrix(
        cls,
        matrix: ArrayLike,
        *,
        name: str = "matrix",
        names: Iterable[Any] | None = None,
        fixed_edges: Iterable[Sequence[int]] = (),
    ) -> Instance:
        """Take a square of costs. Row is from, column is to. NaN and infinity forbid an arc; the
        diagonal is unused."""
        check_matrix_size(max(getattr(matrix, "shape", None) or [0]), "a matrix instance")
        costs = float_array(matrix, "the matrix")
        if costs.ndim != 2 or costs.shape[0] != costs.shape[1] or not len(costs):
            raise InputError(f"a distance matrix must be square, not shape {costs.shape}")
        check_matrix_size(len(costs), "a matrix instance")
        normalise(costs, "matrix")
        return cls(name, "matrix", matrix=costs).with_labels(names, fixed_edges)

    @classmethod
    def from_strokes(
        cls, strokes: Iterable[Any], *, reversible: bool = True, name: str = "strokes"
    ) -> Instance:
        """Take a plotter's strokes, as an array of shape (count, 2, 2) or as polylines.

        A tour's length is then the pen-up travel alone, and a result has `strokes` and `reversed`.
        Solve it with `open=True`, unless the pen is to return.
        """
        points = cls.from_coordinates(stroke_ends(on_host(strokes)).reshape(-1, 2), name=name)
        firsts = np.arange(0, points.cities, 2)
        if len(firsts) == 1 and (way_back := float(points.distances(1, 0))):
            # Its two ends are no way apart along the stroke, and some way on the return.
            lone = cls.from_matrix([[0.0, 0.0], [way_back, 0.0]], name=name, fixed_edges=[(0, 1)])
            return lone.with_network(strokes="reversible").with_provenance(drawing=points.numbers)
        if reversible:
            edges = tuple((first, first + 1) for first in firsts.tolist())
            return replace(points, fixed_edges=edges).with_network(strokes="reversible")
        check_matrix_size(len(firsts), "a set of strokes that may not be reversed")
        ends = points.numbers.reshape(-1, 2, 2)
        costs = METRICS["euclidean"].between(ends[:, None, 1], ends[None, :, 0])
        instance = cls.from_matrix(costs, name=name).with_network(strokes="directed")
        return instance.with_provenance(drawing=ends[:, 0])

    @classmethod
    def from_vectors(cls, rows: np.ndarray, metric: str, name: str = "vectors") -> Instance:
        from scipy.spatial.distance import pdist, squareform

        check_matrix_size(len(rows), f"the metric {metric} on rows of {rows.shape[1]:,} numbers")
        _refuse_first(~np.isfinite(rows), rows, "is not a usable number")
        try:
            costs = squareform(pdist(rows, SCIPY_NAMES[metric]))
        except ValueError as error:
            raise InputError(f"the metric {metric} cannot measure these rows: {error}") from None
        if np.isnan(costs).any():
            row = np.isnan(costs).sum(axis=1).argmax()
            raise InputError(f"the metric {metric} is not defined for row {row}")
        instance = replace(cls.from_matrix(costs.clip(0), name=name), metric=metric)
        return instance.with_provenance(summary=f"rows of {rows.shape[1]:,} numbers")

    def subset(self, rows: list[int], name: str) -> Instance:
        """Give these rows alone, with their labels and their cells."""
        cells = self.provenance.rows
        return Instance(
            name,
            self.metric,
            None if self.coordinates is None else self.coordinates[rows],
            None if self.matrix is None else self.matrix[np.ix_(rows, rows)],
            ids=self.ids and [self.ids[row] for row in rows],
            names=list(map(self.label, rows)),
            provenance=replace(
                self.provenance,
                rows=cells and [cells[row] for row in rows],
                warnings=(),
                may_mark_arcs=False,
            ),
        )

    def with_labels(self, names: Iterable[Any] | None, edges: Iterable[Sequence[int]]) -> Instance:
        labels = None if names is None else tuple(map(str, names))
        if labels is not None and len(labels) != self.cities:
            raise InputError(f"there are {len(labels)} names for {self.cities} cities")
        pairs = [tuple(edge) if isinstance(edge, Iterable) else (edge,) for edge in edges]
        for pair in pairs:
            if (
                len(set(pair)) != 2
                or len(pair) != 2
                or any(c not in range(self.cities) for c in pair)
            ):
                raise InputError(f"the fixed edge {pair} is not two different row numbers")
        if labels is None and not pairs:
            return self
        return replace(self, names=labels, fixed_edges=tuple((int(a), int(b)) for a, b in pairs))

    def with_provenance(self, **facts: Any) -> Instance:
        """Give a copy in whose provenance these fields are replaced."""
        return replace(self, provenance=replace(self.provenance, **facts))

    def with_network(self, **facts: Any) -> Instance:
        """Give a copy in whose network these fields are replaced."""
        return replace(self, network=replace(self.network, **facts))

    def with_account(self, *parts: Part) -> Instance:
        return self.with_provenance(account=(*self.account, *parts))

    def with_warnings(self, *texts: WarningText) -> Instance:
        return self.with_provenance(warnings=(*self.provenance.warnings, *texts)) if texts else self

    def with_settled(self, keywords: Iterable[str]) -> Instance:
        """Drop the warnings that these keywords answer, as when they follow an earlier `load`."""
        given = set(keywords)
        left = tuple(one for one in self.warnings if given.isdisjoint(one.settled_by))
        return self if len(left) == len(self.warnings) else self.with_provenance(warnings=left)

    def with_swapped_axes(self) -> Instance:
        """Exchange the first two coordinates, or a matrix's from and to."""
        if self.matrix is None:
            points = self.numbers[:, [1, 0, *range(2, self.numbers.shape[1])]]
            swapped = Instance.from_coordinates(points, self.metric)
        elif self.network.revisits or self.fixed_edges:
            raise InputError(f"{self.name} has fixed edges or revisits, so it cannot be swapped")
        else:
            swapped = Instance.from_matrix(self.matrix.T)
        summary = f"{self.provenance.summary}, with its axes swapped"
        swapped = replace(self, coordinates=swapped.coordinates, matrix=swapped.matrix)
        return swapped.with_provenance(summary=summary, swapped=True)

    def with_metric(self, metric: str | None) -> Instance:
        metric = self.metric if metric is None else metric_name(metric)
        if metric == self.metric or (self.matrix is not None and metric in MATRIX_METRICS):
            return self
        points = self.provenance.drawing if self.coordinates is None else self.coordinates
        if points is None:
            raise InputError(
                f"{self.name} is a distance matrix, so {metric} has nothing to measure"
            )
        if self.coordinates is None and self.provenance.drawn_on_globe and METRICS[metric].on_globe:
            points = points[:, ::-1]
        if metric == TENTHS:
            return self.with_metric("euclidean")._in_tenths()
        if (self.metric, metric) == ("GEO", "haversine"):
            points = geo_degrees(points)
        checked = Instance.from_coordinates(points, metric)
        measured = replace(
            self, metric=metric, coordinates=checked.coordinates, matrix=checked.matrix
        )
        if self.matrix is None:
            return measured if checked.matrix is None else measured.with_provenance(unit=None)
        return measured.with_network(previous=None, dead_end=None).with_provenance(unit=None)

    def __repr__(self) -> str:
        return f"Instance({self.name!r}, {self.cities} cities, {self.metric})"

    def __len__(self) -> int:
        return self.cities

    @property
    def numbers(self) -> np.ndarray:
        """Give the coordinates, or else the matrix."""
        data = self.matrix if self.coordinates is None else self.coordinates
        assert data is not None
        return data

    @property
    def cities(self) -> int:
        return len(self.numbers)

    @property
    def account(self) -> tuple[Part, ...]:
        """Say which columns, keys and skipped rows of the input were used, harmless or
        unexplained."""
        return self.provenance.account

    @property
    def warnings(self) -> tuple[WarningText, ...]:
        """Give the warnings about how the input was read, which every result of it carries too."""
        return self.provenance.warnings

    @property
    def unit(self) -> str | None:
        """Give the unit of its lengths, such as "km", if it is known."""
        if self.coordinates is not None and METRICS[self.metric].on_globe:
            return "km"
        return self.provenance.unit

    @cached_property
    def symmetric(self) -> bool:
        if self.matrix is None:
            return True
        return not self.network.directed and bool(np.array_equal(self.matrix, self.matrix.T))

    @cached_property
    def nearly_symmetric(self) -> bool:
        """Say whether the direction of a route changes its length by no more than rounding does."""
        if self.matrix is None or self.symmetric:
            return True
        return not self.fixed_edges and bool(symmetric_within_rounding(self.matrix[None])[0])

    @cached_property
    def integral(self) -> bool:
        """Say whether every distance is a whole number."""
        if self.matrix is None:
            return METRICS[self.metric].rounding != Rounding.NONE
        return bool(np.array_equal(self.matrix, np.floor(self.matrix)))

    @cached_property
    def fingerprint(self) -> str:
        """Give a digest of the metric, the numbers and the fixed edges. Names play no part."""
        kind = (
            self.metric
            if self.matrix is None
            else ("directed " if self.network.directed else "") + "matrix"
        )
        kind += " strokes" if self.network.strokes == "reversible" else ""
        digest = hashlib.sha256(f"{kind} {self.numbers.shape} {sorted(self.fixed_edges)}".encode())
        digest.update(self.numbers.astype("<f8", copy=False).data)
        return digest.hexdigest()[:32]

    @property
    def on_globe(self) -> bool:
        """Say whether `map_points` are longitude and latitude."""
        return (
            self.provenance.drawn_on_globe
            if self.coordinates is None
            else METRICS[self.metric].on_globe
        )

    @cached_property
    def map_points(self) -> np.ndarray | None:
        """Say where to draw the cities: x, y[, z], or longitude and latitude in degrees."""
        if self.coordinates is None:
            return self.provenance.drawing
        points = geo_degrees(self.coordinates) if self.metric == "GEO" else self.coordinates
        return points[:, ::-1] if METRICS[self.metric].on_globe else points

    def distances(self, origins: ArrayLike, destinations: ArrayLike) -> np.ndarray:
        """Give the cost from each row number in `origins` to its partner in `destinations`."""
        a = np.asarray(origins)
        b = np.asarray(destinations)
        if self.matrix is not None:
            return self.matrix[a, b]
        between = METRICS[self.metric].between(self.numbers[a], self.numbers[b])
        return np.where(self.cost_nothing(a, b), 0.0, between)

    def cost_nothing(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The two ends of a stroke are no pen-up travel apart."""
        return a // 2 == b // 2 if self.network.strokes == "reversible" else a == b

    def legs(self, tour: ArrayLike, open: bool = False) -> np.ndarray:
        """Give the cost of each step of a tour, the last being the way home unless it is open."""
        order = checked_tour(tour, self.cities)
        legs = self.distances(order, np.roll(order, -1))
        return legs[:-1] if open else legs

    def tour_length(self, tour: ArrayLike, open: bool = False) -> float:
        """Give the length of a tour of 0-based row numbers; infinite if it uses a forbidden arc."""
        return exact_sum(self.legs(tour, open).tolist())

    def label(self, city: int) -> str:
        """Give what people call a city: its name, else its id, else its row counted from 1."""
        labels = (column[city] for column in (self.names, self.ids) if column)
        return next(filter(None, labels), str(city + 1))

    def find(self, city: int | str) -> int:
        """Give the row number of a city. An int is a 0-based row number, a str an id or a name."""
        if not isinstance(city, str):
            if isinstance(city, bool) or city not in range(self.cities):
                raise InputError(f"{city!r} is not a row number from 0 to {self.cities - 1}")
            return int(city)
        row_numbers = [str(row + 1) for row in range(self.cities)]
        columns = [self.ids, self.names] if self.ids else [self.names, row_numbers]
        for spell in (str, loose_spelling):
            for labels in filter(None, columns):
                wanted = spell(city)
                rows = [row for row, label in enumerate(labels) if spell(label) == wanted]
                if len(rows) > 1:
                    raise InputError(
                        f"{len(rows)} cities are called {shown(city)}; give an id column or "
                        "make the names differ"
                    )
                if rows:
                    return rows[0]
        hint = suggestions(city, (self.names or self.ids or ())[:5000])
        raise InputError(f"{self.name} has no city with the id or name {shown(city)}.{hint}")


def normalise(values: np.ndarray, metric: str) -> None:
    """Check coordinates or a matrix, or a stack of either, and put them in their one form."""
    if metric in (*MATRIX_METRICS, *VECTOR_METRICS, TENTHS):
        np.einsum("...ii->...i", values)[...] = 0.0
        _refuse_first(values < -MAX_COORDINATE, values, "is not a usable cost")
        values[np.isnan(values)] = np.inf
    else:
        _refuse_first(~(np.abs(values) <= MAX_COORDINATE), values, "is not a usable coordinate")
        if (abs(values) < LEAST_EXTENT * 2**54).any():  # others differ by more, or not at all
            _refuse_tiny(np.ptp(values, axis=-2).max(axis=-1))
    if metric == "haversine":
        _refuse_first(np.abs(values) > GLOBE_BOUNDS, values, "is not a latitude or longitude")
    values += 0.0  # -0.0 would change the fingerprint
    values.flags.writeable = False


def exact_sum(legs: Iterable[float]) -> float:
    try:
        return math.fsum(legs)
    except OverflowError:
        return math.inf


def checked_tour(tour: ArrayLike, cities: int) -> np.ndarray:
    return checked_tours(float_array(tour, "a tour")[None], cities)[0]


def checked_tours(tours: np.ndarray, cities: int) -> np.ndarray:
    if tours.shape[1:] != (cities,) or not (np.sort(tours) == np.arange(cities)).all():
        raise InputError(f"a tour must hold each row number from 0 to {cities - 1} once")
    return tours.astype(np.int64)


def float_array(values: Any, what: str) -> np.ndarray:
    """Give a private float64 copy in C order. Masked entries and NaT become NaN."""
    try:
        values = on_host(values)
        if isinstance(values, Iterable) and not hasattr(values, "__len__"):
            values = list(values)
        array = np.asarray(values)
        kind = array.dtype.kind
        if kind in "cM":
            raise TypeError("they are complex" if kind == "c" else "they are dates")
        if kind == "m":
            return np.where(np.isnat(array), np.nan, array.astype(np.float64, order="C"))
        if kind == "O":
            values = np.frompyfunc(plain_value, 1, 1)(array)
        if hasattr(values, "mask") and hasattr(values, "filled"):
            values = values.astype(np.float64).filled(np.nan)
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be a regular array of real numbers: {error}") from None


def plain_value(value: Any) -> Any:
    """Give a duration as seconds, in which NaT is NaN. Anything else stays."""
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "s"))
    return value.total_seconds() if hasattr(value, "total_seconds") else value


def loose_spelling(label: str) -> str:
    import unicodedata

    label = unicodedata.normalize("NFKC", label).strip().casefold()
    whole = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", label)
    return whole[1] if whole else label


def _refuse_tiny(extents: np.ndarray) -> None:
    """The square of such a distance is 0 in floating point."""
    tiny = np.extract((extents > 0) & (extents < LEAST_EXTENT), extents)
    if tiny.size:
        extent = tiny[0]
        raise InputError(
            f"all coordinates lie within {extent:.3g}, too close to measure; scale them up"
        )


def _refuse_first(bad: np.ndarray, values: np.ndarray, complaint: str) -> None:
    if bad.any():
        place = tuple(np.argwhere(bad)[0])
        *_, row, column = place
        raise InputError(f"{values[place]} at row {row}, column {column} {complaint}")
