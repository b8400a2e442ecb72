"""Draw the two kinds of panel: a tour, and curves over iterations."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.markers import MarkerStyle
from matplotlib.ticker import MaxNLocator

from gpu_hdpso.plots.canvas import COLOURS, INK, caption, line_look
from gpu_hdpso.problem.distances.metrics import kept_together
from gpu_hdpso.problem.instance import Instance

NAMED_CITIES = 60
MARKED_CITIES = 1500
NAMED_ROUTES = 12
ARROWS = 30
ARROW_HEAD = [(1, 0), (-1, 0.7), (-1, -0.7), (1, 0)]
PANEL_POINTS = 330  # about the side of a map, by which it is judged which labels fit
CURVE_POINTS = 600
MOST_BANDS = 4  # more hide each other
BAND_NOTE = "median and 10th to 90th percentile"

Curve = tuple[np.ndarray, np.ndarray]  # iterations, values


def draw_tour(
    axes: Axes,
    instance: Instance,
    tour: Sequence[int],
    open: bool = False,
    label_size: float = 7,
) -> None:
    assert instance.map_points is not None
    line = instance.map_points[[*tour, *tour[: not open]]]
    draw_routes(axes, instance, {"": (tour, line)}, label_size)


def draw_routes(
    axes: Axes,
    instance: Instance,
    named: Mapping[str, tuple[Sequence[int], np.ndarray]],
    label_size: float = 7,
) -> None:
    """Each named route has its stops, and the points of the line that it follows."""
    assert instance.map_points is not None
    points = instance.map_points[:, :2]
    cities = instance.cities
    routes = [stops for stops, _ in named.values()]
    lines = [line for _, line in named.values()]
    together = np.concatenate([points, *(line[:, :2] for line in lines)])
    if instance.on_globe:
        together[:, 0] = kept_together(together[:, 0])
    points, *paths = np.split(together, np.cumsum([cities, *map(len, lines)]))[:-1]
    width = float(np.clip(30 / cities**0.5, 0.12, 1.3))
    drawn = []
    for index, path in enumerate(paths):
        colour, style = line_look(index)
        drawn += axes.plot(*path.T, style, color=colour, linewidth=width, solid_joinstyle="round")
    if 1 < len(paths) <= NAMED_ROUTES:
        axes.legend(drawn, [caption(name, 20) for name in named], fontsize=7)
    if cities <= MARKED_CITIES:
        axes.plot(
            *points.T, "o", color=INK, markersize=min(3.2, 40 / cities**0.5), markeredgewidth=0
        )
    for start in {route[0] for route in routes}:
        axes.plot(*points[start], "s", color=COLOURS[1], markersize=5)
    for end in {tuple(path[-1]) for path in paths if (path[-1] != path[0]).any()}:
        axes.plot(*end, "^", color=COLOURS[2], markersize=6)
    on_globe = instance.on_globe
    # A degree of longitude is shorter than one of latitude, away from the equator.
    stretch = 1 / max(0.1, float(np.cos(np.radians(points[:, 1].mean())))) if on_globe else 1.0
    axes.set_aspect(stretch, adjustable="datalim")
    unit = f" ({instance.unit})" if instance.unit and instance.matrix is None else ""
    axes.set_xlabel("longitude (°)" if on_globe else f"x{unit}")
    axes.set_ylabel("latitude (°)" if on_globe else f"y{unit}")
    if label_size:
        for index, path in enumerate(paths[:ARROWS]):
            _draw_arrows(axes, path, stretch, ARROWS // len(paths), line_look(index)[0])
        if routes and cities <= MARKED_CITIES:
            _label_cities(axes, instance, routes, points, stretch, label_size)
    axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.margins(0.06)


def draw_curves(
    axes: Axes,
    curves: Sequence[Curve],
    colour: str = COLOURS[0],
    label: str | None = None,
    style: str = "-",
    band: bool = True,
) -> None:
    """Draw one run as a line, and several as a median and a band. An ended run keeps its last
    value."""
    curves = [curve for curve in curves if len(curve[0])]
    axes.set_xlabel("iteration")
    axes.grid(axis="y", linewidth=0.4, alpha=0.5)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 2.5, 5, 10]))
    if not curves:
        return
    longest = max((iterations for iterations, _ in curves), key=lambda iterations: iterations[-1])
    grid = longest[
        np.unique(np.rint(np.linspace(0, 1, CURVE_POINTS) ** 2 * (len(longest) - 1)).astype(int))
    ]
    if len(longest) <= CURVE_POINTS:
        grid = longest
    values = np.array([v[np.maximum(np.searchsorted(i, grid, "right") - 1, 0)] for i, v in curves])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # iterations at which no run has a value
        low, middle, high = np.nanpercentile(
            np.where(np.isfinite(values), values, np.nan), [10, 50, 90], axis=0
        )
    if band and len(curves) > 1:
        axes.fill_between(grid, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(
        grid, middle, style if len(grid) > 1 else "o", color=colour, linewidth=1.2, label=label
    )


def _draw_arrows(axes: Axes, path: np.ndarray, stretch: float, count: int, colour: str) -> None:
    """Draw an arrow on the longest leg of each stretch of the route."""
    legs = np.diff(path @ [1, 1j * stretch])
    for part in np.array_split(np.arange(len(legs)), max(1, min(count, len(legs)))):
        if not len(part):
            continue
        leg = part[np.abs(legs[part]).argmax()]
        if abs(legs[leg]) > np.ptp(path) / 500:
            head = MarkerStyle(ARROW_HEAD).rotated(rad=float(np.angle(legs[leg])))
            axes.plot(
                *path[leg : leg + 2].mean(axis=0),
                marker=head,
                color=colour,
                markersize=6,
                markeredgewidth=0,
            )


def _label_cities(
    axes: Axes,
    instance: Instance,
    routes: Sequence[Sequence[int]],
    points: np.ndarray,
    stretch: float,
    size: float,
) -> None:
    """Write each stop's number, and of a few their names, on the side away from their two edges. A
    label that would cover another is left out."""
    tour = np.concatenate(routes)
    numbers = [number for route in routes for number in range(1, len(route) + 1)]
    places = points[tour] @ [1, 1j * stretch]
    places = places * PANEL_POINTS / (max(np.ptp(places.real), np.ptp(places.imag)) or 1)
    ahead, behind = (np.exp(1j * np.angle(np.roll(places, shift) - places)) for shift in (-1, 1))
    away = np.exp(1j * np.angle(np.where(abs(ahead + behind) > 0.2, -(ahead + behind), 1j * ahead)))
    has_names = instance.names and len(tour) <= NAMED_CITIES
    taken = np.empty((0, 4))
    size = size if len(tour) <= NAMED_CITIES else size - 1.5
    first_visits = np.sort(np.unique(tour, return_index=True)[1])
    for index in first_visits.tolist():
        stop = numbers[index]
        city = tour[index]
        place = places[index]
        direction = away[index]
        sides = np.array([round(direction.real), round(direction.imag)])
        named = [f"{stop} {caption(instance.label(city), 18)}"] if has_names else []
        for text in [*named, str(stop)]:
            half = size * np.array([0.33 * len(text), 0.55]) + len(tour) / 300
            middle = np.array([place.real, place.imag]) + sides * (half + 3)
            if not (np.abs(taken[:, :2] - middle) < taken[:, 2:] + half).all(axis=1).any():
                taken = np.vstack([taken, [*middle, *half]])
                axes.annotate(
                    text,
                    points[city],
                    (3.5 * direction.real, 3.5 * direction.imag),
                    textcoords="offset points",
                    fontsize=size,
                    color=INK,
                    ha=("right", "center", "left")[1 + sides[0]],
                    va=("top", "center", "bottom")[1 + sides[1]],
                )
                break
