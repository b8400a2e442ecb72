"""Set Table 1 of Yu and Cai (2009) beside our runs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gpu_hdpso.reports.output.tables import TextTable
from gpu_hdpso.reports.runs.groups import Group

INSTANCES = ("burma14", "eil51", "berlin52")
PAPER_STRATEGIES = ("none", "reversion", "ant", "nearest")
# The best and the geometric mean of 10 runs, on unrounded plane distances.
TABLE_1 = {
    ("burma14", "ga"): (31.8456, 35.02),
    ("burma14", "sa"): (32.6841, 35.8765),
    ("burma14", "none"): (30.8785, 30.8785),
    ("burma14", "reversion"): (30.8785, 30.8785),
    ("burma14", "ant"): (30.8785, 30.8785),
    ("burma14", "nearest"): (30.8785, 30.8785),
    ("eil51", "none"): (457.2839, 488.1048),
    ("eil51", "reversion"): (436.5523, 448.6011),
    ("eil51", "ant"): (445.5681, 467.8019),
    ("eil51", "nearest"): (429.9833, 441.0769),
    ("berlin52", "none"): (10357.24, 11452.0),
    ("berlin52", "reversion"): (7878.70, 8302.57),
    ("berlin52", "ant"): (7993.10, 8750.85),
    ("berlin52", "nearest"): (7544.40, 7939.73),
}
NOTE = (
    "Lengths are unrounded Euclidean. Means are geometric, and the relative error is "
    "(mean - best) / best. The paper's mean for the GA follows from its error of 9.96%."
)


@dataclass(frozen=True)
class Row:
    instance: str
    method: str
    runs: int
    paper_best: float
    best: float
    paper_mean: float
    mean: float
    paper_error_percent: float
    error_percent: float


def table_rows(groups: Mapping[tuple[str, str], Group]) -> list[Row]:
    rows = []
    for cell, (paper_best, paper_mean) in TABLE_1.items():
        lengths = groups[cell].lengths
        best = float(lengths.min())
        mean = max(best, float(np.exp(np.log(lengths).mean())))  # rounding can put it a hair under
        errors = 100 * (paper_mean / paper_best - 1), 100 * (mean / best - 1)
        rows.append(Row(*cell, len(lengths), paper_best, best, paper_mean, mean, *errors))
    return rows


def text_table(rows: list[Row]) -> TextTable:
    header = (
        "Instance,Method,Paper best,Our best,Paper mean,Our mean,Paper error,Our error,"
        "Our mean vs paper"
    )
    cells = [
        [
            row.instance,
            row.method,
            *(
                f"{v:.{2 if v > 1000 else 4}f}"
                for v in (row.paper_best, row.best, row.paper_mean, row.mean)
            ),
            *(f"{error:.2f}%" for error in (row.paper_error_percent, row.error_percent)),
            f"{round(100 * (row.mean / row.paper_mean - 1), 2) + 0.0:+.2f}%",
        ]
        for row in rows
    ]
    note = f"Ours is over {rows[0].runs} runs and the paper's over 10. {NOTE}"
    return TextTable("Table 1", header.split(","), cells, 2, note)
