"""The keywords of `solve`, `solve_many`, `solve_batch` and `sweep`, with their types."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import time, timedelta
from typing import Any, Generic, Literal, Protocol, TypeVar, get_args, get_origin

from typing_extensions import TypedDict

Algorithm = Literal["hdpso", "sa", "ga", "acs", "mmas"]
StrategyName = Literal["none", "reversion", "ant", "nearest", "edge", "ruin"]
Effort = Literal["quick", "normal", "thorough"]
Certify = Literal["none", "auto", "bound", "proof"]
Objective = Literal["total", "longest", "duration", "vehicles"]
Motion = Literal["staged", "merged"]
LAYOUTS = ("points", "matrix", "edges")
COLUMN_ROLES = (
    "ignore",
    "rule",
    "id",
    "name",
    "crs",
    "unit",
    "zone",
    "cost",
    "reverse_cost",
    "direction",
    "one_way",
    "two_way",
    "latitude_minutes",
    "latitude_seconds",
    "latitude_hemisphere",
    "longitude_minutes",
    "longitude_seconds",
    "longitude_hemisphere",
)

FilePath = str | os.PathLike[str]
Column = str | Iterable[Any]  # its name, or an entry for each stop

# These are single values for a solve, and may be lists for a batch or a sweep.
A = TypeVar("A")
S = TypeVar("S")
M = TypeVar("M")
E = TypeVar("E")
Goal = TypeVar("Goal")
Whole = TypeVar("Whole")
Real = TypeVar("Real")
Count = TypeVar("Count")
Amount = TypeVar("Amount")
Switch = TypeVar("Switch")
City = TypeVar("City")
Name = TypeVar("Name")
Function = TypeVar("Function", bound=Callable[..., Any])


class EarlierResult(Protocol):
    """Stands for `gpu_hdpso.Result` and `Solution`, which lie in higher layers."""

    @property
    def routes(self) -> list[list[int]]: ...


class ProblemKeywords(TypedDict, Generic[Goal, Count, Amount, Switch, City, Name], total=False):
    """The keywords that say what to solve."""

    open: Switch | None
    start: City | None
    end: City | None

    vehicles: FilePath | Iterable[Any] | None
    routes: Count | None
    objective: Goal | None
    windows: Column | None
    service: Column | float | timedelta | None
    shift: str | Iterable[Any] | None
    speed: Amount | str | None
    demand: Column | float | None
    pickup: Column | float | None
    capacity: Amount | Sequence[float] | str | None
    shipments: FilePath | Iterable[Any] | None
    skills: Column | None
    prize: Column | float | None
    drop: Switch | None
    priority: Column | None
    after: Column | None
    by: Column | None

    metric: Name | None
    stops: FilePath | Iterable[Any] | None  # nodes or coordinates, or their file
    revisit: bool | None
    no_arc: float | str | None
    optimum: float | None
    layout: Literal["points", "matrix", "edges"] | None
    columns: str | int | Sequence[str | int] | None
    separator: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    sheet: str | None
    header: int | None
    skip_lines: str | int | Iterable[int] | None
    keep_lines: str | int | Iterable[int] | None
    skip_missing: bool | None
    roles: str | Mapping[Any, str] | None
    swap_axes: bool | None
    crs: str | int | None
    unit: str | None
    directed: bool | None
    diagonal: bool | None
    drill_format: str | None


class Keywords(
    ProblemKeywords[Goal, Count, Amount, Switch, City, Name],
    Generic[A, S, M, E, Whole, Real, Goal, Count, Amount, Switch, City, Name],
    total=False,
):
    """Those, and the keywords that say how and where to search."""

    strategy: S | None
    effort: E | None
    particles: Whole | None
    restarts: Sequence[int] | None
    iterations: Whole | None
    evaluations: Whole | None
    time_limit: Real | None
    target: Real | None
    initial_tour: FilePath | Iterable[Any] | EarlierResult | None
    keep: Column | float | time | None
    uncross: Switch | None

    backend: Literal["auto", "cuda", "native", "numpy"]
    threads: int | None
    device: int | None

    algorithm: A | None
    motion: M | None
    current_best: Switch | None
    own_best: Switch | None
    global_best: Switch | None
    diversity_threshold: Real | None
    q0: Real | None
    q1: Real | None
    neighbours: Whole | None
    parameters: Mapping[str, Any] | None


class OwnMutation(Protocol):
    """Stands for `gpu_hdpso.Mutation`, which lies in a higher layer."""

    @property
    def digest(self) -> str: ...


# A str may be a mutation's path, and the literals are for an editor to offer.
Strategy = StrategyName | FilePath | OwnMutation
Place = int | str | Sequence[float]  # a row, a name or a coordinate
ProblemOptions = ProblemKeywords[Objective, int, float, bool, Place, str]
Options = Keywords[
    Algorithm, Strategy, Motion, Effort, int, float, Objective, int, float, bool, Place, str
]
BatchOptions = Keywords[
    Algorithm,
    Strategy,
    Motion,
    Effort,
    int,
    float,
    Objective,
    int | Iterable[int | None],
    float | Iterable[float | None],
    bool,
    int | str | Iterable[Any],
    str,
]
SweepOptions = Keywords[
    Algorithm | Iterable[Algorithm],
    Strategy | Iterable[Strategy],
    Motion | Iterable[Motion],
    Effort | Iterable[Effort],
    int | Iterable[int | None],
    float | Iterable[float | None],
    Objective | Iterable[Objective | None],
    int | Iterable[Any],
    float | Iterable[Any],
    bool | Iterable[bool],
    int | str | Iterable[int | str | None],
    str | Iterable[str | None],
]
PROBLEM_KEYWORDS = tuple(ProblemKeywords.__annotations__)
KEYWORDS = tuple(Keywords.__annotations__)


def spelled_out(function: Function) -> Function:
    """Put the keywords into its signature with their types, for `help` and for completion."""
    signature = inspect.signature(function)
    *own, options = signature.parameters.values()
    (filled_in,) = get_args(options.annotation)
    keywords = get_origin(filled_in)
    meanings = dict(zip(keywords.__parameters__, get_args(filled_in), strict=True))

    def parameter(name: str, kind: Any) -> inspect.Parameter:
        if variables := getattr(kind, "__parameters__", ()):
            kind = kind[tuple(meanings[variable] for variable in variables)]
        default = "auto" if name == "backend" else None
        return inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind
        )

    shared = [parameter(name, kind) for name, kind in keywords.__annotations__.items()]
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *shared])
    return function
