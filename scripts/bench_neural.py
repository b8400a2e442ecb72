"""Measure `improve` beside a plain 2-opt in numba, and the labels of data sets beside PyVRP's.

It needs the `bench` extra. Everything runs on one thread.
"""

import argparse
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import generated
import numpy as np
from measuring import WHERE, best_seconds, in_fresh_process, parse_arguments, print_table, run_parts

from gpu_hdpso import Problem, improve, solve_batch

UNIT = 10**6  # PyVRP takes whole numbers, so it gets everything in millionths
BARRED = 100 * UNIT
ONE_THREAD = {"threads": 1}


def plain_two_opt(points: np.ndarray, tours: np.ndarray, is_eager: bool) -> np.ndarray:
    """Sweep over all pairs of edges, and make the best move, as papers do. An eager sweep makes
    each move that gains as it meets it, which is quicker and ends with longer tours."""
    tours = tours.copy()
    cities = tours.shape[1]
    distances = np.empty((cities, cities))
    for index, tour in enumerate(tours):
        x = points[index, :, 0]
        y = points[index, :, 1]
        for a in range(cities):
            for b in range(cities):
                distances[a, b] = np.sqrt((x[a] - x[b]) ** 2 + (y[a] - y[b]) ** 2)
        has_gained = True
        while has_gained:
            has_gained = False
            best_gain = 1e-12
            first = 0
            last = 0
            for i in range(1, cities - 1):
                for j in range(i + 1, cities):
                    a = tour[i - 1]
                    b = tour[i]
                    c = tour[j]
                    d = tour[j + 1 if j + 1 < cities else 0]
                    gain = distances[a, b] + distances[c, d] - distances[a, c] - distances[b, d]
                    if gain <= best_gain:
                        continue
                    has_gained = True
                    if is_eager:
                        tour[i : j + 1] = tour[i : j + 1][::-1].copy()
                    else:
                        best_gain = gain
                        first = i
                        last = j
            tour[first : last + 1] = tour[first : last + 1][::-1].copy()
    return tours


def lengths_of(squares: np.ndarray, tours: np.ndarray) -> np.ndarray:
    visited = np.take_along_axis(squares, tours[..., None], axis=1)
    return np.linalg.norm(visited - np.roll(visited, 1, axis=1), axis=2).sum(axis=1)


def gap_text(lengths: np.ndarray, best: np.ndarray) -> str:
    return f"{100 * (lengths / best - 1).mean():.2f}%"


def two_opt() -> None:
    import numba

    peer = numba.njit(plain_two_opt)
    rows = []
    for cities, count in ((100, 1000), (500, 60)):
        squares = generated.unit_squares(count, cities)
        tours = generated.nearest_neighbour_tours(squares)[:, 0]
        ours = partial(improve, squares, tours, moves="2-opt", **ONE_THREAD, **WHERE)
        loops = [partial(peer, squares, tours, is_eager) for is_eager in (False, True)]
        best = solve_batch(squares, strategy="edge", effort="quick").lengths
        found = [ours().lengths, *(lengths_of(squares, loop()) for loop in loops)]
        seconds = best_seconds([ours, *loops], 5)
        cells = [
            f"{1000 * own / count:.3f} ms ({own / seconds[0]:.1f}), {gap_text(lengths, best)}"
            for own, lengths in zip(seconds, found, strict=True)
        ]
        rows.append([cities, *cells])
    title = "2-opt from nearest-neighbour tours: time for each (over ours), and gap to edge's tour"
    print_table(title, ["Cities", "improve", "numba, best move", "numba, first move"], rows, 0)


def descent(count: int = 200, samples: int = 16) -> None:
    squares = generated.unit_squares(count, 100)
    in_order = np.tile(np.arange(100), (count, samples, 1))
    starts = {
        "nearest neighbour": generated.nearest_neighbour_tours(squares, samples),
        "random": np.random.default_rng(0).permuted(in_order, axis=2),
    }
    best = solve_batch(squares, strategy="edge", certify="proof").lengths[:, None]
    quick = partial(solve_batch, squares, strategy="edge", effort="quick", **ONE_THREAD, **WHERE)
    settings: list[dict[str, Any]] = [{"moves": "2-opt"}, {"moves": "or-opt"}, {}, {"kicks": 20}]
    rows = []
    for start, tours in starts.items():
        for own in settings:
            ours = partial(improve, squares, tours, **own, **ONE_THREAD, **WHERE)
            seconds, quick_seconds = best_seconds([ours, quick], 3)
            each = seconds / samples
            figures = [f"{1000 * each / count:.3f} ms", f"{quick_seconds / each:.1f}"]
            rows.append([start, own or "the default", gap_text(ours().lengths, best), *figures])
    header = ["Start", "Settings", "Over the optimum", "Each tour", "Tours in quick's time"]
    print_table(f"{samples} tours of each of {count} instances of 100 cities", header, rows, 2)


def pyvrp_data(arrays: Mapping[str, np.ndarray], is_open: bool) -> Any:
    """State one instance as RouteFinder's baseline does. Limits are rounded to the safe side."""
    import pyvrp

    def whole(values: Any, rounded: Callable = np.rint) -> np.ndarray:
        return rounded(UNIT * np.asarray(values, float)).astype(np.int64)

    points = arrays["locs"].astype(float)
    stops = range(1, len(points))
    lengths = whole(np.linalg.norm(points[:, None] - points, axis=2), np.ceil)
    lengths[:, 0] *= not is_open
    times = lengths.copy()
    delivered = whole(arrays["demand_linehaul"])
    collected = whole(arrays.get("demand_backhaul", 0 * delivered))
    lengths[1:, 1:][np.outer(collected > 0, delivered > 0)] = BARRED
    visits: list[dict[str, int]] = [{} for _ in points]
    if "time_windows" in arrays:
        opens, closes = arrays["time_windows"].T
        columns = (
            whole(opens, np.ceil),
            whole(closes, np.floor),
            whole(arrays["service_time"], np.ceil),
        )
        names = ("tw_early", "tw_late", "service_duration")
        visits = [dict(zip(names, row, strict=True)) for row in np.transpose(columns).tolist()]
    limits = {} if is_open or not visits[0] else {"tw_late": visits[0]["tw_late"]}
    if "distance_limit" in arrays:
        limits["max_distance"] = whole(arrays["distance_limit"], np.floor).item()
    capacity = UNIT + len(points)  # which allows for the rounding of each demand
    return pyvrp.ProblemData(
        [pyvrp.Location(*point) for point in points.tolist()],
        [pyvrp.Client(i, [delivered[i - 1]], [collected[i - 1]], **visits[i]) for i in stops],
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(len(stops), [capacity], **limits)],
        [lengths],
        [times],
    )


def pyvrp_length(problem: Problem, arrays: Mapping[str, np.ndarray], seconds: float) -> float:
    """Its routes are judged by the problem, and are infinitely long if they break a rule."""
    import pyvrp

    data = pyvrp_data(arrays, problem.open)
    deadline = perf_counter() + seconds
    best = pyvrp.solve(data, lambda _: perf_counter() > deadline, 0, collect_stats=False).best
    routes = [[one.idx + 1 for one in route if one.is_client()] for route in best.routes()]
    return problem.evaluate(routes).value


def labels(arrays: dict[str, np.ndarray], seconds_each: float) -> Any:
    time_limit = seconds_each * len(arrays["locs"])
    return solve_batch(arrays, time_limit=time_limit, **ONE_THREAD, **WHERE)


def pyvrp_mean(results: Any, arrays: dict[str, np.ndarray], seconds_each: float) -> float:
    lengths = []
    for index, result in enumerate(results):
        own = {name: array[index] for name, array in arrays.items()}
        lengths.append(pyvrp_length(result.problem, own, seconds_each))
    return float(np.mean(lengths))


def cvrp(count: int, seconds: float = 0.25) -> None:
    whole = generated.cvrp_set(count, 100)
    shares = {name: whole[name] for name in ("depot", "locs")}
    shares["demand"] = whole["demand"] / whole["capacity"][:, None]
    for_peer = {
        "locs": np.concatenate([whole["depot"][:, None], whole["locs"]], axis=1),
        "demand_linehaul": shares["demand"],
    }
    results = labels(whole, seconds)
    means = {
        "ruin, whole demands": results.costs.mean(),
        "ruin, float32 shares": labels(shares, seconds).costs.mean(),
        "PyVRP": pyvrp_mean(results, for_peer, seconds),
        "PyVRP, ten times as long": pyvrp_mean(results, for_peer, 10 * seconds),
    }
    rows = [[name, f"{mean:.4f}"] for name, mean in means.items()]
    print_table(f"{count} CVRPs of 100 stops, {seconds:g} s each", ["Solver", "Mean length"], rows)
    pair = [solve_batch(one, effort="quick", **WHERE).lengths for one in (whole, shares)]
    print(f"With no time limit, {np.sum(pair[0] == pair[1])} of {count} have the same length.")


def variants(count: int, seconds: float = 0.1) -> None:
    rows = []
    for variant in generated.VARIANTS:
        arrays = generated.variant_set(variant, count, 50)
        results = labels(arrays, seconds)
        ours = results.costs.mean()
        theirs = pyvrp_mean(results, arrays, seconds)
        rows.append([variant, f"{ours:.4f}", f"{theirs:.4f}", f"{100 * (ours / theirs - 1):+.2f}%"])
    title = f"Mean length of {count} instances of 50 stops, {seconds:g} s each"
    print_table(title, ["Variant", "ruin", "PyVRP", "Difference"], rows)


def memory(count: int = 1_000_000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "points.npy")
        np.save(data, generated.unit_squares(count, 20))
        words = [str(data), "--output", f"{folder}/labels.npz", "--effort", "quick", "--quiet"]
        words += ["--threads", "1", "--backend", WHERE["backend"]]
        code = f"from gpu_hdpso.cli.main import main\nassert main({words}) == 0"
        seconds, megabytes, _ = in_fresh_process(code)
        size = data.stat().st_size / 1e6
    print(f"\n{count:,} instances of 20 cities in a file of {size:.0f} MB")
    print(f"Labelling took {seconds:.0f} s, and at most {megabytes:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="of 2-opt, descent, cvrp, variants, memory (all)")
    parser.add_argument("--instances", type=int, default=40, help="of each set with rules")
    arguments = parse_arguments(parser)
    parts = {
        "2-opt": two_opt,
        "descent": descent,
        "cvrp": partial(cvrp, arguments.instances),
        "variants": partial(variants, arguments.instances),
        "memory": memory,
    }
    run_parts(parts, arguments.parts, parser)


if __name__ == "__main__":
    main()
