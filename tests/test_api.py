import os
import signal

import numpy as np
import pytest
from helpers import random_points, run_python

from gpu_hdpso import InputError, Instance, Interrupted, load, solve, solve_many

POINTS = [[0, 0], [90, 10], [80, 70], [10, 60], [40, 30]]
QUICK = {"backend": "native", "iterations": 50}


def test_a_result_is_consistent_and_the_library_is_silent(capsys):
    instance = load("eil51", "euclidean")
    result = solve(instance, **QUICK)
    assert result.length == instance.tour_length(result.tour) == result.history[-1]
    assert len(result.history) == len(result.diversity) == result.iterations == 50
    assert (np.diff(result.history) <= 0).all()
    assert ((result.diversity >= 0) & (result.diversity <= 1)).all()
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("route", [{}, {"start": 1, "end": 2}])
@pytest.mark.parametrize("strategy", ["nearest", "edge"])
def test_the_history_holds_true_lengths_under_shifts_and_locks(strategy, route):
    costs = np.random.default_rng(0).uniform(-5, 5, (40, 40))
    instance = Instance.from_matrix(costs, fixed_edges=[(5, 6)])
    options = {"strategy": strategy, **QUICK, **route}
    history = solve(instance, **options).history
    early = np.flatnonzero(np.isfinite(history))[0]
    assert history[early] > history[-1]
    assert history[early] == pytest.approx(
        solve(instance, **options | {"iterations": early + 1}).length
    )
    assert solve(instance, target=history[early], **options).iterations == early + 1


def test_a_target_stops_at_the_first_iteration_that_reaches_it():
    result = solve("eil51", target=470, backend="native")
    assert result.stopped == "target"
    assert result.history[-2] > 470 >= result.length


def test_a_time_limit_lifts_the_iteration_cap():
    limited = solve("burma14", time_limit=0.05, backend="native")
    assert limited.stopped == "time"
    assert limited.settings.iterations is None


@pytest.mark.parametrize("strategy", ["nearest", "edge"])
def test_a_limit_shorter_than_set_up_still_gives_every_run_a_tour(strategy):
    instance = random_points(3000)
    for result in solve_many(
        instance, range(3), strategy=strategy, time_limit=1e-6, backend="native"
    ):
        assert result.iterations == 0
        assert result.length == instance.tour_length(result.tour)
        assert solve(instance, backend="native", **result.replay).tour == result.tour


def test_progress_runs_to_the_end():
    seen = []
    results = solve_many("eil51", range(3), progress=seen.append, **QUICK)
    assert [now.fraction for now in seen] == sorted(now.fraction for now in seen)
    assert (seen[-1].fraction, seen[-1].runs_done) == (1, 3)
    assert seen[-1].best_length == min(result.length for result in results)


@pytest.mark.parametrize("strategy", ["nearest", "edge"])
def test_ctrl_c_raises_with_the_best_tour(backend, strategy):
    with pytest.raises(Interrupted) as caught:
        solve(
            "eil51",
            strategy=strategy,
            backend=backend,
            iterations=10**9,
            progress=lambda _: os.kill(os.getpid(), signal.SIGINT),
        )
    [result] = caught.value.results
    assert result.stopped == "interrupted"
    assert sorted(result.tour) == list(range(51))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    "points",
    [
        np.array(POINTS, np.uint8),
        np.array(POINTS, ">f4"),
        np.array(POINTS, object),
        np.asfortranarray(POINTS),
        np.repeat(POINTS, 2, axis=1)[:, ::2],
        "a frame",
        tuple(map(tuple, POINTS)),
    ],
    ids=lambda points: type(points).__name__,
)
def test_any_array_like_gives_the_same_result(points):
    if isinstance(points, str):  # this file's tests of the GPU must not need pandas
        import pandas as pd

        points = pd.DataFrame(POINTS, columns=["x", "y"])
    assert (
        Instance.from_coordinates(points).fingerprint
        == Instance.from_coordinates(POINTS).fingerprint
    )
    assert solve(points, **QUICK).tour == solve(POINTS, **QUICK).tour


def test_a_transposed_view_is_read_as_transposed(backend):
    one_way = np.where(np.roll(np.eye(5), 1, axis=1), 1.0, 9.0)
    assert solve(one_way.T, backend=backend, iterations=20).tour == [0, 4, 3, 2, 1]


def test_a_data_frame_may_be_a_matrix_and_a_masked_entry_is_forbidden():
    import pandas as pd

    costs = np.arange(16.0).reshape(4, 4)
    assert Instance.from_matrix(pd.DataFrame(costs)).matrix[1, 2] == 6
    assert Instance.from_matrix(np.ma.masked_equal(costs, 6)).matrix[1, 2] == np.inf


@pytest.mark.parametrize(
    ("instance", "options", "message"),
    [
        ([[0, 0], [1]], {}, "regular array"),
        ([], {}, "shape"),
        ([[0, 0], [1, np.nan], [2, 2], [3, 1]], {}, "row 1, column 1"),
        (np.ones((4, 2), complex), {}, "complex"),
        (np.eye(3), {}, "points or a matrix"),
        (np.eye(4), {"metric": "euclidean"}, "nothing to measure"),
        (np.eye(4), {"uncross": True}, "coordinates"),
        (POINTS, {"particle": 3}, "Did you mean particles"),
        (POINTS, {"particles": 2.5}, "whole number"),
        (POINTS, {"seed": -1}, "seed"),
        (POINTS, {"start": 5}, "row number"),
        (POINTS, {"initial_tour": [0, 1, 2, 3, 3]}, "once"),
        (np.zeros((10_001, 2)), {"strategy": "ant"}, "limited to 10,000"),
        (np.zeros((10_001, 2)), {"metric": "GEO"}, "limited to 10,000"),
    ],
)
def test_bad_input_names_its_cause(instance, options, message):
    with pytest.raises(InputError, match=message):
        solve(instance, **options)


def test_a_solve_imports_nothing_heavy_and_never_sees_the_optima():
    code = "import sys, gpu_hdpso; gpu_hdpso.solve('eil51', strategy='edge', backend='native'); print(*sys.modules)"
    modules = set(run_python("-c", code).stdout.split())
    assert "numpy" in modules
    assert not modules & {
        "scipy",
        "matplotlib",
        "openpyxl",
        "cupy",
        "dask",
        "gpu_hdpso.problem.optima",
    }


@pytest.mark.parametrize("strategy", ["nearest", "edge"])
def test_a_limit_that_leaves_a_rough_tour_warns_in_python(strategy):
    code = f"import gpu_hdpso; gpu_hdpso.solve('eil51', strategy={strategy!r}, backend='native', time_limit=1e-9)"
    assert "only a first rough one" in run_python("-c", code).stderr


def test_so_does_one_that_ends_while_edge_starts_and_no_other(monkeypatch, caplog):
    def stop_after(iterations):
        monkeypatch.setattr(
            "gpu_hdpso.engine.clock.Pacer.next_step",
            lambda pacer: (1, 100.0) if pacer.search.status[0, 1] < iterations else None,
        )
        caplog.clear()
        assert solve("eil51", strategy="edge", backend="native", time_limit=1000).stopped == "time"
        return caplog.text

    assert "while edge was starting" in stop_after(1)
    assert not stop_after(5)
