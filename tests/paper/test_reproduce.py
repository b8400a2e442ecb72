import os

import pandas as pd
import pytest

from gpu_hdpso import solve_many


@pytest.mark.slow
def test_reproduce_writes_the_table_and_figures_from_the_runs_asked_for(cli):
    earlier = ("--instance", "eil51", "--metric", "euclidean", "--seed", 50, "--runs", 2)
    os.mkdir("out")
    cli("sweep", *earlier, "--output", "out/results.jsonl")
    status, output, _ = cli("reproduce", "--runs", 2, "--output", "out")
    assert status == 0
    assert "441.0769" in output
    figures = {f"figure{number}.{kind}" for number in (2, 3, 4) for kind in ("png", "pdf")}
    assert set(os.listdir("out")) == {"results.jsonl", "table1.md", "table1.csv", *figures}
    table = pd.read_csv("out/table1.csv").set_index(["instance", "method"])
    a, b = (r.length for r in solve_many("eil51", range(2), metric="euclidean", backend="native"))
    assert len(table) == 14
    assert table.loc[("eil51", "nearest"), ["best", "mean"]].tolist() == pytest.approx(
        [min(a, b), (a * b) ** 0.5]
    )
