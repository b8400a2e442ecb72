"""A batch as arrays, in Python and on the command line, and its share of a time limit."""

from itertools import count

import numpy as np
import pytest
from generated import unit_squares

from gpu_hdpso import InputError, Interrupted, save, solve, solve_batch
from gpu_hdpso.backends.native.backend import NativeBackend
from gpu_hdpso.batching.groups import Group
from gpu_hdpso.methods.edge.native import NativeEdge

QUICK = {"strategy": "edge", "effort": "quick"}


def test_a_batch_is_a_list_with_arrays_and_a_short_summary():
    squares = unit_squares(30, 12)
    results = solve_batch(squares, **QUICK)
    assert isinstance(results, list)
    assert results.tours.tolist() == [one.tour for one in results]
    visited = np.take_along_axis(squares, results.tours[..., None], axis=1)
    legs = np.linalg.norm(visited - np.roll(visited, 1, axis=1), axis=2)
    assert results.lengths == pytest.approx(legs.sum(axis=1))
    assert repr(results).startswith("BatchResults(30 instances of 12 cities, mean length 3.")
    assert solve_batch([]).tours.shape == (0, 0)


def test_shorter_tours_are_padded_and_can_be_given_back():
    mixed = [unit_squares(1, cities)[0] for cities in (5, 8)]
    results = solve_batch(mixed, **QUICK)
    assert results.tours[0].tolist() == results[0].tour + [-1] * 3
    assert "5 to 8" in repr(results)
    for tours in (results.tours, results, [results[0].tour, results[1]]):
        again = solve_batch(mixed, initial_tour=tours, strategy="none", particles=1, iterations=0)
        assert again.lengths == pytest.approx(results.lengths)


@pytest.mark.parametrize("kind", [list, np.array])
def test_each_instance_may_have_its_own_ends(kind):
    squares = unit_squares(3, 9)
    ends = [1, 6, None]
    results = solve_batch(squares, start=kind([5, 6, 7]), end=ends, **QUICK)
    for square, result, start, end in zip(squares, results, (5, 6, 7), ends, strict=True):
        assert result.tour == solve(square, start=start, end=end, **QUICK).tour
    with pytest.raises(InputError, match="start has 2 entries, and there are 3 instances"):
        solve_batch(squares, start=kind([5, 6]))
    with pytest.raises(InputError, match="instance 1: "):
        solve_batch(squares, start=kind([5, 60, 7]))
    assert solve_batch(squares, initial_tour=kind(range(9)), iterations=1).tours.shape == (3, 9)


@pytest.mark.needs("highspy")
def test_python_and_the_command_line_write_the_same_npz(cli):
    squares = unit_squares(6, 10)
    np.save("points.npy", squares)
    results = solve_batch(squares, **QUICK)
    save(results, "python.npz")
    status, output, _ = cli(
        "points.npy", "--effort", "quick", "--certify", "proof", "--output", "all.npz"
    )
    assert status == 0
    assert "6 instances of 10 cities" in output
    assert "6 proved" in output
    for arrays in map(np.load, ("python.npz", "all.npz")):
        assert (arrays["tours"] == results.tours).all()
        assert (arrays["lengths"] == results.lengths).all()
    with pytest.raises(InputError, match="several instances"):
        save(results, "all.csv")
    np.savez("in.npz", squares)
    assert cli("in.npz", "--output", "in.npz")[0] == 2
    with pytest.raises(InputError):
        save(solve_batch("in.npz", **QUICK), "in.npz")
    assert (np.load("in.npz")["arr_0"] == squares).all()


def test_ctrl_c_keeps_what_is_finished(cli, monkeypatch):
    squares = unit_squares(9, 10)
    np.save("points.npy", squares)
    start = NativeBackend.start

    def third_fails(self, batch):
        calls = vars(self).setdefault("calls", [])
        if len(calls) == 2:
            raise KeyboardInterrupt
        calls.append(batch)
        return start(self, batch)

    monkeypatch.setattr(NativeBackend, "useful_runs", lambda *_: 2)
    monkeypatch.setattr(NativeBackend, "start", third_fails)
    assert cli("points.npy", "--output", "all.npz")[0] == 130
    with pytest.raises(Interrupted) as stop:
        solve_batch(squares, strategy="edge")
    arrays = np.load("all.npz")
    assert arrays["indices"].tolist() == stop.value.indices == [0, 1, 2, 3]
    assert arrays["tours"].tolist() == [result.tour for result in stop.value.results]


def test_a_time_limit_is_shared_evenly(monkeypatch):
    """The clock is a count of iterations, so that the machine's speed plays no part."""
    now = [0.0]
    run_passes = NativeEdge.run_passes

    def one_iteration(self, steps, _):
        if steps:
            now[0] += 3e-4 * len(self.seeds)
        run_passes(self, min(steps, 1), 1e9)

    for module in (
        "engine.clock",
        "api.request",
        "backends.selection",
        "methods.edge.job",
    ):
        monkeypatch.setattr(f"gpu_hdpso.{module}.perf_counter", lambda: now[0])
    squares = unit_squares(400, 100)
    best = solve_batch(squares[:80], **QUICK).lengths, solve_batch(squares[-80:], **QUICK).lengths
    monkeypatch.setattr(NativeEdge, "run_passes", one_iteration)
    results = solve_batch(squares, strategy="edge", time_limit=0.45, threads=1, backend="native")
    iterations = [result.iterations for result in results]
    first = 100 * (results.lengths[:80] / best[0] - 1)
    last = 100 * (results.lengths[-80:] / best[1] - 1)
    assert max(iterations) - min(iterations) <= 2
    assert abs(first.mean() - last.mean()) < 0.3
    assert max(first.max(), last.max()) < 5


def test_the_summary_keeps_infeasible_routes_out_of_the_mean():
    barred = np.where(np.eye(3), 0, [[1, 1, 1], [1, 1, 1], [np.inf] * 3])
    results = solve_batch([barred, 1 - np.eye(3)], layout="matrix", **QUICK)
    assert "mean length 3, 1 with forbidden arcs" in repr(results)


def test_no_run_is_lost_when_planning_ahead_runs_out_of_memory(monkeypatch):
    squares = unit_squares(6, 10)
    stack = Group.stack
    calls = count()
    expected = solve_batch(squares, **QUICK).tours

    def second_fails(group):
        if next(calls) == 1:
            raise MemoryError
        return stack(group)

    monkeypatch.setattr(NativeBackend, "useful_runs", lambda *_: 2)
    monkeypatch.setattr(NativeBackend, "is_asynchronous", True)
    monkeypatch.setattr(Group, "stack", second_fails)
    assert solve_batch(squares, backend="native", **QUICK).tours.tolist() == expected.tolist()
