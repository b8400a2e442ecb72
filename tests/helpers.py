import json
import os
import shutil
import subprocess
import sys
import time
from importlib import import_module
from itertools import permutations
from pathlib import Path

import numpy as np

from gpu_hdpso import Instance
from gpu_hdpso.backends.selection import Execution, Selection
from gpu_hdpso.batching.batch import Batch, PlannedGroup
from gpu_hdpso.batching.groups import groups_of
from gpu_hdpso.search.method import make_plan, method_named
from gpu_hdpso.search.registry import METHODS
from gpu_hdpso.search.settings import Settings

TESTS = Path(__file__).parent
ROOT = TESTS.parent
INPUTS = TESTS / "data" / "inputs"
SAMPLES = json.loads((INPUTS / "expected.json").read_text("utf-8"))
PAPER_STRATEGIES = ("none", "reversion", "ant", "nearest")
STRATEGIES = (*PAPER_STRATEGIES, "edge")
COMMAND = [sys.executable, "-m", "gpu_hdpso"]


def random_points(cities, metric="euclidean", seed=0, axes=2):
    points = np.random.default_rng([seed, cities]).uniform(-80, 80, (cities, axes))
    return Instance.from_coordinates(points, metric)


def started(backend, instance, initial_tour=None, **settings):
    """The search of seed 0, before its first step."""
    plan = make_plan(instance, Settings(**settings), initial_tour and np.array([initial_tour]))
    (group,) = groups_of([instance], [0], [plan.settings])
    return Selection(Execution(backend), plan).start(
        Batch([PlannedGroup(group, group.stack(), plan)])
    )


def brute_force(instance, open=False, start=None, end=None):
    """The least length over all orders that keep the ends and the fixed edges."""
    n = instance.cities
    orders = np.array(
        [*permutations(range(n))] if open else [(0, *p) for p in permutations(range(1, n))]
    )
    a, b = (orders[:, :-1], orders[:, 1:]) if open else (orders, np.roll(orders, -1, axis=1))
    allowed = np.ones(len(orders), bool)
    for column, city in ((0, start), (-1, end)):
        if open and city is not None:
            allowed &= orders[:, column] == city
    for x, y in instance.fixed_edges:
        allowed &= (((a == x) & (b == y)) | ((a == y) & (b == x) & instance.symmetric)).any(axis=1)
    table = instance.distances(np.arange(n)[:, None], np.arange(n))
    return table[a, b].sum(axis=1)[allowed].min()


def run_python(*words, root=ROOT, **environment):
    paths = os.pathsep.join(map(str, (root, TESTS)))
    return subprocess.run(
        [sys.executable, *map(str, words)],
        env=os.environ | {"PYTHONPATH": paths} | environment,
        cwd=root,
        capture_output=True,
        text=True,
        timeout=500,
    )


def copy_of_checkout(folder, *more):
    """With the libraries that were built while installing."""
    for name in ("gpu_hdpso", "kernels", "instances", *more):
        shutil.copytree(ROOT / name, folder / name)
    return folder


def edit_kernel(root, name, old, new):
    path = root / "kernels" / name
    source = path.read_text()
    assert source.count(old) == 1
    path.write_text(source.replace(old, new))


def run_simulated(*words, root=ROOT, **hardware):
    """The command line, or "-c" and some code, in a fresh process with a simulated GPU."""
    device = json.dumps(hardware)
    return run_python("-m", "simulated_device", *words, root=root, SIMULATED_DEVICE=device)


def use_clock(now, assign=setattr):
    """Make the product read the time from `now()`, whatever the machine's speed."""
    for lazy in ("api", "certificates.ascent", "backends.cuda.backend"):
        import_module(f"gpu_hdpso.{lazy}")
    for method in map(method_named, METHODS):
        for backend in method.searches:
            method.search_class(backend)
    for name, module in list(sys.modules.items()):
        if name.startswith("gpu_hdpso") and hasattr(module, "perf_counter"):
            assign(module, "perf_counter", now)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def stored_runs(path):
    """Each run's identity and outcome, in a fixed order and with any repeats."""
    keys = ("fingerprint", "strategy", "particles", "seed", "length", "tour", "iterations")
    records = map(json.loads, Path(path).read_text().splitlines())
    return sorted([record[key] for key in keys] for record in records)
