"""Read another solver's results, from a CSV of instance, solver and length."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpu_hdpso.errors import InputError, naming, shown
from gpu_hdpso.problem.distances.metrics import METRICS, Rounding
from gpu_hdpso.problem.optima import optimum_by_name
from gpu_hdpso.readers.hints import SEPARATOR_NAMES
from gpu_hdpso.readers.tables.splitting import split_text
from gpu_hdpso.readers.text.numbers import Block, decimal_mark, is_entry, parse_numbers
from gpu_hdpso.readers.text.source import Text, read_text
from gpu_hdpso.reports.runs.frames import Frame, name_of
from gpu_hdpso.reports.runs.groups import Group, ProblemRuns
from gpu_hdpso.warning import WarningText, announce

NEEDED = ("instance", "solver", "length")
OPTIONAL = ("seed", "seconds", "metric")


@dataclass(frozen=True)
class Run:
    line: int
    instance: str
    solver: str
    length: float
    seed: str
    seconds: float
    metric: str


def is_table(path: str | os.PathLike[str] | Frame) -> bool:
    """Say whether the file is a CSV of runs, and not a results file, whole or damaged."""
    if isinstance(path, Frame):
        return not path.holds_our_runs
    with naming(path), open(path, "rb") as file:
        head = file.read(4096).replace(b"\0", b"").lower()
    return not head.lstrip().startswith(b"{") and any(word.encode() in head for word in NEEDED)


def add_table(path: str | os.PathLike[str] | Frame, problems: list[ProblemRuns]) -> None:
    """Each solver becomes a group of the problem that has its instance's name."""
    by_name: dict[str, list[ProblemRuns]] = {}
    for problem in problems:
        by_name.setdefault(_stem(problem.groups[0].best["instance"]), []).append(problem)
    taken = {group.label for problem in problems for group in problem.groups if group.courses}
    together: dict[tuple[str, str, str], list[Run]] = {}
    strangers = []
    with naming(name_of(path)):
        for run in _read_runs(path):
            together.setdefault((_stem(run.instance), run.metric, run.solver), []).append(run)
        for (name, _, solver), runs in together.items():
            if name not in by_name:
                strangers.append(runs[0].instance)
                problems.append(_named_problem(name, runs[0]))
                by_name[name] = problems[-1:]
            problem = _meant(by_name[name], runs[0])
            _add_runs(problem, solver + (" (imported)" if solver in taken else ""), runs)
    if strangers and taken:
        named = ", ".join(strangers[:5])
        text = f"our runs have no instance called {named} ({len(strangers)} in all)"
        announce(WarningText(f"{name_of(path)}: {text}.", "report"))


def _named_problem(stem: str, run: Run) -> ProblemRuns:
    """With no data to fingerprint, only the name can find an optimum, which is TSPLIB's."""
    metric = METRICS.get(run.metric) or METRICS.get(run.metric.lower())
    optimum = None if metric and metric.rounding == Rounding.NONE else optimum_by_name(stem)
    return ProblemRuns(run.instance, optimum, [], is_known_by_name=optimum is not None)


def _stem(name: str) -> str:
    return re.sub(r".*[/\\]|(\.(a?tsp|csv|txt|gz))+$", "", name.casefold())


def _meant(problems: Sequence[ProblemRuns], run: Run) -> ProblemRuns:
    fitting = [
        problem
        for problem in problems
        if not problem.groups
        or run.metric.lower() in ("", problem.groups[0].best["metric"].lower())
    ]
    if len(fitting) != 1:
        named = " and ".join(problem.label for problem in problems)
        raise InputError(
            f"line {run.line}: {shown(run.instance)} is not exactly one of {named}; a metric "
            "column tells them apart, or else report on them separately"
        )
    return fitting[0]


def _add_runs(problem: ProblemRuns, label: str, runs: list[Run]) -> None:
    group = next((group for group in problem.groups if group.label == label), None)
    if group is None:
        about = {"instance": runs[0].instance, "metric": runs[0].metric, "target": None}
        group = Group(about, label=label)
        problem.groups.append(group)
    lines: dict[str, int] = {}
    for run in runs:
        if run.seed and lines.setdefault(run.seed, run.line) != run.line:
            raise InputError(f"lines {lines[run.seed]} and {run.line} are the same run")
        group.by_seed[len(group.by_seed)] = run.length
        group.seconds += run.seconds
    finite = group.lengths[np.isfinite(group.lengths)]
    group.decimals = next((d for d in range(10) if (finite.round(d) == finite).all()), None)


def _read_runs(path: str | os.PathLike[str] | Frame) -> list[Run]:
    text = path.csv_text() if isinstance(path, Frame) else read_text(path)
    header = re.search(r"^(?=.*instance).*", text, re.I | re.M)
    separator = next((mark for mark in SEPARATOR_NAMES if header and mark in header[0]), ",")
    grid = split_text(Text([text]), separator)
    titles = [[cell.lower() for cell in row] for row in grid.rows[:10]]
    first = next((index for index, row in enumerate(titles) if set(NEEDED) <= set(row)), None)
    if first is None or first + 1 == len(grid.rows):
        raise InputError(
            "it is not a gpu_hdpso results file, nor a table of runs under the header "
            "instance,solver,length"
        )
    header_row = titles[first]
    rows = grid.rows[first + 1 :]
    lines = grid.lines[first + 1 :]
    for line, row in zip(lines, rows, strict=True):
        if any(row[len(header_row) :]) or len(row) <= max(map(header_row.index, NEEDED)):
            raise InputError(f"line {line} has {len(row)} cells, and the header {len(header_row)}")
    named = [dict(zip(header_row, row, strict=False)) for row in rows]
    columns = {name: [row.get(name, "") for row in named] for name in (*NEEDED, *OPTIONAL)}
    for name, cells in columns.items():
        for line, cell in zip(lines, cells, strict=True):
            if not is_entry(cell) if name in ("length", "seconds") else name in NEEDED and not cell:
                raise InputError(f"line {line} has no valid {name}: {shown(cell)}")

    def numbers(cells: list[str]) -> np.ndarray:
        if separator == ",":
            return parse_numbers(cells, ".")
        return parse_numbers(cells, decimal_mark(lambda: [Block(cells, lines)], separator, False))

    lengths = numbers(columns["length"])
    seconds = numbers(columns["seconds"])
    lengths[np.isnan(lengths)] = math.inf
    fields = (columns["instance"], columns["solver"], lengths.tolist(), columns["seed"])
    return list(map(Run, lines, *fields, seconds.tolist(), columns["metric"]))
