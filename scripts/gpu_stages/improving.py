"""`improve` on tensors that stay on the GPU, beside a batched 2-opt in torch and beside native."""

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any

import numpy as np
from generated import nearest_neighbour_tours, unit_squares

from gpu_hdpso import improve
from gpu_hdpso.backends.cuda.installation import import_cupy
from gpu_hdpso.tensors import on_host
from gpu_stages.processes import Finding, Runner
from gpu_stages.report import Outcome

# Instances, samples and cities, as in a step of training.
SHAPES = ((256, 16, 100), (16, 8, 500))
SMALL_SHAPES = ((2, 2, 20),)
HEADER = ["Tours", "Solver", "Time", "Mean length", "Over native's time on all cores"]


def run(runner: Runner) -> Outcome:
    done = runner.worker(time_improving, runner.is_simulated)
    figures = done.findings
    table = [HEADER, *map(table_row, figures)]
    faults = [f"{one['solver']} differs from native" for one in figures if one["differs"]]
    if done.failure:
        faults.append(done.failure)
    if faults:
        return Outcome("failed", "; ".join(faults), figures, table)
    times = ", ".join(f"{one['solver']} {1000 * one['seconds']:.3g} ms" for one in figures[:3])
    has_peer = any("torch" in one["solver"] for one in figures)
    remark = "" if has_peer else "; torch cannot use this GPU, so there is no peer"
    return Outcome("passed", times + remark, figures, table)


def table_row(figure: Finding) -> list[str]:
    native = figure["native_seconds"]
    return [
        "{} x {} of {} cities".format(*figure["shape"]),
        figure["solver"],
        f"{1000 * figure['seconds']:.3g} ms",
        f"{figure['mean_length']:.4f}",
        f"{figure['seconds'] / native:.3g}" if native else "",
    ]


def torch_two_opt(points: Any, tours: Any) -> Any:
    """Make the best move of every tour at once, until none gains, as neural solvers' code does.
    Give the lengths."""
    import torch

    count, samples, cities = tours.shape
    places = torch.arange(cities, device=tours.device)
    owners = torch.arange(count, device=tours.device)[:, None, None]
    visited = points[owners, tours].reshape(count * samples, cities, 2)
    exact = {"compute_mode": "donot_use_mm_for_euclid_dist"}
    while True:
        legs = (visited - visited.roll(-1, 1)).norm(dim=2)
        between = torch.cdist(visited, visited, **exact)
        gains = legs[:, :, None] + legs[:, None] - between - between.roll((-1, -1), (1, 2))
        best_gains, best = gains.triu(2).flatten(1).max(dim=1)
        has_gain = best_gains > 1e-6
        if not has_gain.any():
            return legs.sum(dim=1).reshape(count, samples)
        first = (best // cities + 1)[:, None]
        last = (best % cities)[:, None]
        is_reversed = has_gain[:, None] & (first <= places) & (places <= last)
        sources = torch.where(is_reversed, first + last - places, places)
        visited = visited.gather(1, sources[..., None].expand(-1, -1, 2))


def torch_on_gpu() -> Any:
    try:
        import torch
    except ImportError:
        return None
    return torch if torch.cuda.is_available() else None


def second_call(call: Callable[[], Any]) -> tuple[np.ndarray, float]:
    """Give the lengths on the host, and the time of a call that has nothing to set up."""
    on_host(call())
    began = perf_counter()
    lengths = on_host(call())
    return lengths, perf_counter() - began


def time_improving(is_small: bool) -> Iterator[Finding]:
    torch = None if is_small else torch_on_gpu()
    for shape in SMALL_SHAPES if is_small else SHAPES:
        yield from time_shape(shape, torch)


def time_shape(shape: tuple[int, int, int], torch: Any) -> Iterator[Finding]:
    count, samples, cities = shape
    points = unit_squares(count, cities).astype(np.float32)
    tours = nearest_neighbour_tours(points, samples)
    if torch:
        on_gpu = [torch.from_numpy(array).cuda() for array in (points, tours)]
    else:
        on_gpu = [import_cupy().asarray(array) for array in (points, tours)]

    def finding(solver: str, lengths: np.ndarray, seconds: float, **others: Any) -> Finding:
        figures = {"seconds": seconds, "mean_length": float(lengths.mean())}
        return (
            {"shape": shape, "solver": solver, "native_seconds": None, "differs": False}
            | figures
            | others
        )

    def time_moves(moves: Any) -> Finding:
        expected, native = second_call(lambda: improve(points, tours, moves=moves).lengths)
        lengths, seconds = second_call(
            lambda: improve(*on_gpu, moves=moves, backend="cuda").lengths
        )
        differs = bool((lengths != expected).any())
        return finding(
            f"improve, {moves}", lengths, seconds, native_seconds=native, differs=differs
        )

    yield time_moves("2-opt")
    yield time_moves("lin-kernighan")
    if torch:
        yield finding("2-opt in torch", *second_call(lambda: torch_two_opt(*on_gpu)))
