"""Run the paper's experiment as a sweep, and write its table and figures."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpu_hdpso.api import load
from gpu_hdpso.checks import whole_number
from gpu_hdpso.errors import naming
from gpu_hdpso.paper.table import INSTANCES, PAPER_STRATEGIES, TABLE_1, Row, table_rows, text_table
from gpu_hdpso.reports.output.tables import TextTable, csv_text
from gpu_hdpso.reports.runs.groups import read_problems
from gpu_hdpso.resources import data_folder
from gpu_hdpso.sweeps.grid import Grid
from gpu_hdpso.sweeps.running import MAX_RUNS, SweepProgress, sweep
from gpu_hdpso.writers.atomic import write_atomically

CURVE_POINTS = 200


def reproduce(
    folder: Path, runs: int, progress: Callable[[SweepProgress], object], **where: Any
) -> TextTable:
    from gpu_hdpso.paper.figures import paper_figure
    from gpu_hdpso.plots.canvas import image_bytes

    whole_number("runs", runs, 1, MAX_RUNS)
    with naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
    results = folder / "results.jsonl"
    instances = [load(data_folder("instances") / f"{name}.tsp", "euclidean") for name in INSTANCES]
    parts: list[tuple[list, dict[str, Any], dict[str, Any]]] = [
        (instances, {"strategy": PAPER_STRATEGIES}, where),
        (instances[:1], {"algorithm": ("ga", "sa"), "parameters": {"temperature": 1000}}, where),
    ]
    total = runs * len(TABLE_1)
    earlier = 0
    name_of: dict[tuple, tuple[str, str]] = {}

    def overall(now: SweepProgress) -> None:
        progress(replace(now, done=earlier + now.done, resumed=earlier + now.resumed, total=total))

    for chosen, settings, place in parts:
        done = sweep(
            chosen, results, runs=runs, curves=CURVE_POINTS, progress=overall, **settings, **place
        )
        earlier += done.total
        configurations = Grid(chosen, settings, range(1)).configurations
        name_of |= {key: (one.name, one.method) for key, one in configurations.items()}

    # The file may also hold more seeds, or other sweeps.
    problems = read_problems(
        [results], lambda record: record["key"] in name_of and record["seed"] < runs
    )
    groups = {name_of[group.best["key"]]: group for problem in problems for group in problem.groups}
    rows = table_rows(groups)
    table = text_table(rows)
    write_atomically(folder / "table1.md", table.markdown().encode())
    write_atomically(folder / "table1.csv", csv_text(Row, rows).encode())
    for number, instance in enumerate(instances, 2):
        own = {method: group for (name, method), group in groups.items() if name == instance.name}
        figure = paper_figure(number, instance, own)
        for kind in ("png", "pdf"):
            write_atomically(folder / f"figure{number}.{kind}", image_bytes(figure, kind, dpi=150))
    return table
