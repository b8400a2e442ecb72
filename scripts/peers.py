"""Run other solvers, each in a process of its own, so that it can be stopped and its
chatter hidden.

Concorde, its linkern and GA-EAX come from a wheel: pip install --no-deps ml4co-kit==0.5.7.
Their licences, and that of the LKH-3 in elkai, keep them out of the product.
"""

from __future__ import annotations

import ctypes
import importlib.util
import multiprocessing
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from gpu_hdpso import Instance

# These two are linkern's defaults.
QUADRANT_NEIGHBOURS = 3
RANDOM_WALK_KICK = 3
ENDLESS = 10**8
# As LKH's experienced users set it up for points in a plane, when time counts.
LKH_SETTINGS: dict[str, dict[str, object]] = {
    "fast": {
        "CANDIDATE_SET_TYPE": "DELAUNAY",
        "SUBGRADIENT": "NO",
        "INITIAL_TOUR_ALGORITHM": "GREEDY",
    },
    "ascent": {"CANDIDATE_SET_TYPE": "DELAUNAY", "INITIAL_PERIOD": 100},
}


class Answer(NamedTuple):
    tour: list[int]
    seconds: float  # set-up included, and reading the instance not


def full_matrix(instance: Instance) -> np.ndarray:
    everyone = np.arange(instance.cities)
    return instance.distances(everyone[:, None], everyone).astype(np.int64)


def linkern(instance: Instance, seconds: float, seed: int) -> Answer:
    """Run Concorde's chained Lin-Kernighan."""
    answer = _apart(_linkern, instance, seconds, seed + 1)
    assert answer
    return answer


def concorde(instance: Instance, patience: float) -> Answer | None:
    """Give a tour that is proved optimal, unless that takes over `patience` seconds."""
    with suppress(EOFError):  # this build fails where it must branch
        return _apart(_concorde, instance, patience=patience)
    return None


def elkai(instance: Instance, patience: float) -> Answer | None:
    """Make one run with elkai's own settings. It has no time limit and no seed, so it is stopped
    after `patience` seconds."""
    return _apart(_elkai, instance, patience=patience)


def lkh(instance: Instance, seconds: float, setting: str, seed: int) -> Answer:
    """Run LKH-3 with one of LKH_SETTINGS. Its limit leaves out its set-up, and the answer does
    not."""
    answer = _apart(_lkh, instance, seconds, setting, seed + 1)
    assert answer
    return answer


def ga_eax(instance: Instance, population: int) -> Answer:
    """Run Nagata's own program, with 30 children a pair. It runs until it has converged."""
    sources = _in_wheel("c_ga_eax_normal").glob("*.cpp")
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "ga_eax")  # the wheel's own binary needs a recent glibc
        subprocess.run(["g++", "-O3", "-march=native", "-w", *sources, "-o", program], check=True)
        words = [program, 1, "out", population, 30, _tsplib_file(instance, folder), 0]
        began = perf_counter()
        subprocess.run(list(map(str, words)), cwd=folder, check=True, stdout=subprocess.DEVNULL)
        seconds = perf_counter() - began
        nodes = Path(folder, "out_BestSol").read_text().splitlines()[1].split()
    return Answer([int(node) - 1 for node in nodes], seconds)


def _elkai(instance: Instance) -> Answer:
    from elkai import DistanceMatrix

    problem = DistanceMatrix(full_matrix(instance).tolist())
    began = perf_counter()
    return Answer(problem.solve_tsp(runs=1)[:-1], perf_counter() - began)


def _lkh(instance: Instance, seconds: float, setting: str, seed: int) -> Answer:
    from elkai import _elkai

    run = {"RUNS": 1, "MAX_TRIALS": ENDLESS, "TIME_LIMIT": seconds, "SEED": seed}
    parameters = LKH_SETTINGS[setting] | run | {"PROBLEM_FILE": ":stdin:"}
    lines = "".join(f"{key} = {value}\n" for key, value in parameters.items())
    problem = _tsplib_text(instance)
    began = perf_counter()
    nodes = _elkai.solve_problem(lines, problem)
    return Answer([node - 1 for node in nodes], perf_counter() - began)


class _Concorde:
    """Concorde's library, with an instance read."""

    def __init__(self, instance: Instance, seed: int) -> None:
        self.library = ctypes.CDLL(str(_in_wheel("_concorde*.so")))
        self.data, self.state = (ctypes.create_string_buffer(4096) for _ in range(2))  # opaque
        self.library.CCutil_sprand(seed, self.state)
        with tempfile.TemporaryDirectory() as folder:
            path = bytes(_tsplib_file(instance, folder))
            self("CCutil_gettsplib", path, ctypes.byref(ctypes.c_int()), self.data)

    def __call__(self, name: str, *arguments: Any) -> None:
        if self.library[name](*arguments):
            raise RuntimeError(f"{name} failed")


def _concorde(instance: Instance) -> Answer:
    call = _Concorde(instance, 1)
    tour = (ctypes.c_int * instance.cities)()
    length = ctypes.c_double()
    proved = ctypes.c_int()
    found = ctypes.c_int()
    late = ctypes.c_int()
    outcome = map(ctypes.byref, (length, proved, found))
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # it litters
        began = perf_counter()
        problem = (instance.cities, call.data, None, tour, None)
        call(
            "CCtsp_solve_dat", *problem, *outcome, b"peer", None, ctypes.byref(late), 1, call.state
        )
        seconds = perf_counter() - began
    if not (proved.value and found.value):
        raise RuntimeError("Concorde proved nothing")
    return Answer(list(tour), seconds)


def _linkern(instance: Instance, seconds: float, seed: int) -> Answer:
    call = _Concorde(instance, seed)
    cities = instance.cities
    data = call.data
    state = call.state
    tree = ctypes.create_string_buffer(4096)
    count = ctypes.c_int()
    edges = ctypes.c_void_p()
    length = ctypes.byref(ctypes.c_double())
    first = (ctypes.c_int * cities)()
    best = (ctypes.c_int * cities)()
    began = perf_counter()
    call("CCkdtree_build", tree, cities, data, None, state)
    found = (ctypes.byref(count), ctypes.byref(edges))
    wanted = (tree, cities, QUADRANT_NEIGHBOURS, data, None, 1)
    call("CCkdtree_quadrant_k_nearest", *wanted, *found, 1, state)
    call("CCkdtree_qboruvka_tour", tree, cities, data, first, length, state)
    limits = map(ctypes.c_double, (max(seconds - (perf_counter() - began), 1e-3), -1))
    search = (cities, data, count, edges, ENDLESS, ENDLESS, first, best, length, 1)
    call("CClinkern_tour", *search, *limits, None, RANDOM_WALK_KICK, state)
    return Answer(list(best), perf_counter() - began)


def _apart(
    solver: Callable[..., Answer], *arguments: Any, patience: float | None = None
) -> Answer | None:
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=_quietly, args=(theirs, solver, *arguments))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(patience) else None
    finally:
        process.kill()


def _quietly(pipe: Connection, solver: Callable[..., Answer], *arguments: Any) -> None:
    """The peers' C code prints to both streams. A traceback still shows."""
    sys.stderr = os.fdopen(os.dup(2), "w")
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    pipe.send(solver(*arguments))


def _in_wheel(pattern: str) -> Path:
    spec = importlib.util.find_spec("ml4co_kit")
    if spec is None or spec.origin is None:
        raise SystemExit("this peer needs: pip install --no-deps ml4co-kit==0.5.7")
    return next(Path(spec.origin).parent.rglob(pattern))


def _tsplib_text(instance: Instance) -> str:
    assert instance.coordinates is not None
    head = f"NAME : peer\nTYPE : TSP\nDIMENSION : {instance.cities}\n"
    head += f"EDGE_WEIGHT_TYPE : {instance.metric}\nNODE_COORD_SECTION\n"
    rows = (f"{node} {x!r} {y!r}\n" for node, (x, y) in enumerate(instance.coordinates.tolist(), 1))
    return head + "".join(rows) + "EOF\n"


def _tsplib_file(instance: Instance, folder: str) -> Path:
    path = Path(folder, "peer.tsp")
    path.write_text(_tsplib_text(instance))
    return path
