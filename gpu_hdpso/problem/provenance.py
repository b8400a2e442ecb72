"""Keep where an instance came from, so that the outputs can give it back. No search reads it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso.problem.account import Part
from gpu_hdpso.warning import WarningText


class DrillText(NamedTuple):
    """A drill file as it was written, so that it can be written again."""

    lines: Sequence[str]
    holes: Sequence[tuple[int, str]]  # each one's line, and its position in full
    obstacle: str  # why they cannot be reordered, if they cannot


class VroomIds(NamedTuple):
    """What VROOM's input calls its vehicles and its tasks, so that a reply can do the same."""

    vehicles: Sequence[Any]
    rows: Sequence[dict[str, Any]]  # the keys of each row's step


class FirstDay(NamedTuple):
    """The day from whose midnight times count, if they were given with dates."""

    ordinal: int
    zone: int | None  # the seconds by which it is ahead of UTC, if that was said


@dataclass(frozen=True)
class Provenance:
    """What an input said beyond its distances, and how it was read."""

    summary: str = "an array"
    path: str | None = None
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    place_columns: tuple[int, ...] = ()  # those of the rows that hold the coordinates
    separator: str = ","
    decimal: str = "."
    is_decimal_known: bool = False  # whether the user has said it, or the coordinates show it
    unit: str | None = None  # of its costs or coordinates, if it said
    crs: str | None = None  # the input's coordinate reference system, if it named one
    drawing: np.ndarray | None = None  # where to draw the cities of a matrix
    drawn_on_globe: bool = False  # whether `drawing` is longitude and latitude
    tsplib: bool = False  # whether its ids are TSPLIB's node numbers
    has_node_keys: bool = False  # whether its labels were a graph's nodes or a dict's keys
    data_set: str | None = None  # the name of the set that it is one of
    reference: float | None = None  # the length of the tour that came with it
    optimum: float | None = None  # a length that the user gave to report gaps to
    account: tuple[Part, ...] = ()
    warnings: tuple[WarningText, ...] = ()  # about the reading
    may_mark_arcs: bool = False  # whether a cost of 0 or -1 could mean "no road"
    no_arc: float | None = None  # the cost that has been turned into forbidden arcs
    axes: str | None = None  # "named" or "guessed", if a table's columns were taken as x and y
    has_schema: bool = False  # whether it was read as a table, which more keywords can steer
    swapped: bool = False  # whether its axes were exchanged at the user's word
    drill: DrillText | None = None
    vroom: VroomIds | None = None
    rule_sources: tuple[tuple[str, str], ...] = ()  # by keyword, the columns or how it was found
    load_units: tuple[str | None, ...] = ()  # by dimension
    first_day: FirstDay | None = None
