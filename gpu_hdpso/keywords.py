"""This module holds the keywords of `solve`, `solve_many`, `solve_batch` and `sweep`, with their
types."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Generic, Literal, Protocol, TypeVar, get_args

from typing_extensions import TypedDict

Algorithm = Literal["hdpso", "sa", "ga"]
StrategyName = Literal["none", "reversion", "ant", "nearest", "edge", "ruin"]
Effort = Literal["quick", "normal", "thorough"]
Certify = Literal["none", "auto", "bound", "proof"]
Motion = Literal["staged", "merged"]
LAYOUTS = ("points", "matrix", "edges")
COLUMN_ROLES = (
    *("ignore", "rule", "id", "name", "crs", "unit", "zone"),
    *("cost", "reverse_cost", "direction", "one_way", "two_way"),
    *("latitude_minutes", "latitude_seconds", "latitude_hemisphere"),
    *("longitude_minutes", "longitude_seconds", "longitude_hemisphere"),
)

A = TypeVar("A")
S = TypeVar("S")
M = TypeVar("M")
E = TypeVar("E")
Whole = TypeVar("Whole")
Real = TypeVar("Real")
Switch = TypeVar("Switch")
City = TypeVar("City")
Name = TypeVar("Name")
Function = TypeVar("Function", bound=Callable[..., Any])


class Keywords(TypedDict, Generic[A, S, M, E, Whole, Real, Switch, City, Name], total=False):
    """The type parameters are single values for a solve, and may be lists for a sweep."""

    strategy: S | None
    effort: E | None
    particles: Whole | None
    restarts: Sequence[int] | None
    iterations: Whole | None
    time_limit: Real | None
    target: Real | None

    open: Switch | None
    start: City | None
    end: City | None
    initial_tour: Any  # row numbers, a Result or a path
    uncross: Switch | None

    routes: Any
    objective: Any
    windows: Any  # a column's name or an array, as are service, demand and after
    service: Any
    shift: Any
    speed: Any
    demand: Any
    capacity: Any
    after: Any
    by: Any

    backend: Literal["auto", "cuda", "native", "numpy"]
    threads: int | None
    device: int | None

    metric: Name | None
    stops: Any  # nodes or coordinates, or their file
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


FilePath = str | os.PathLike[str]


class OwnMutation(Protocol):
    """This stands for `gpu_hdpso.Mutation`, which lies in a higher layer."""

    @property
    def digest(self) -> str: ...


# A str may be a mutation's path, and the literals are for an editor to offer.
Strategy = StrategyName | FilePath | OwnMutation
Options = Keywords[Algorithm, Strategy, Motion, Effort, int, float, bool, int | str, str]
BatchOptions = Keywords[
    Algorithm, Strategy, Motion, Effort, int, float, bool, int | str | Iterable[Any], str
]
SweepOptions = Keywords[
    Algorithm | Iterable[Algorithm],
    Strategy | Iterable[Strategy],
    Motion | Iterable[Motion],
    Effort | Iterable[Effort],
    int | Iterable[int | None],
    float | Iterable[float | None],
    bool | Iterable[bool],
    int | str | Iterable[int | str | None],
    str | Iterable[str | None],
]
KEYWORDS = tuple(Keywords.__annotations__)


def spelled_out(function: Function) -> Function:
    """Puts the keywords into its signature with their types, for `help` and for completion."""
    signature, only = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
    *own, options = signature.parameters.values()
    (filled_in,) = get_args(options.annotation)
    meanings = dict(zip(vars(Keywords)["__parameters__"], get_args(filled_in), strict=True))

    def parameter(name: str, kind: Any) -> inspect.Parameter:
        if variables := getattr(kind, "__parameters__", ()):
            kind = kind[tuple(meanings[variable] for variable in variables)]
        default = "auto" if name == "backend" else None
        return inspect.Parameter(name, only, default=default, annotation=kind)

    shared = (parameter(*pair) for pair in Keywords.__annotations__.items())
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *shared])
    return function
