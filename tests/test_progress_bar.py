"""A bar is drawn only when it is asked for."""

import gpu_hdpso
from gpu_hdpso import solve, solve_batch, sweep


def test_progress_true_draws_a_bar_and_otherwise_nothing_is_printed(capsys, tmp_path):
    solve("burma14", iterations=3), sweep("burma14", tmp_path / "a", runs=2, iterations=3)
    assert capsys.readouterr() == ("", "")
    solve_batch(["burma14", "eil51"], iterations=3, progress=True)
    assert "2 of 2 runs" in capsys.readouterr().err
    sweep("burma14", tmp_path / "a", runs=4, iterations=3, progress=True)
    assert "4 of 4 runs" in capsys.readouterr().err
    assert all(getattr(gpu_hdpso, name) for name in gpu_hdpso.__all__)
