"""Write a study's runs in IOHprofiler's format, which IOHanalyzer and iohinspector read."""

import json
import math
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from gpu_hdpso.errors import InputError, naming
from gpu_hdpso.reports.runs.courses import EVALUATIONS, Course
from gpu_hdpso.reports.runs.groups import Group, ProblemRuns
from gpu_hdpso.version import __version__
from gpu_hdpso.warning import WarningText, announce
from gpu_hdpso.writers.atomic import write_atomically

IOH_VERSION = "0.3.18"  # readers choose their parser by it


def export_ioh(instances: Sequence[ProblemRuns], folder: str | os.PathLike[str]) -> None:
    """Each setting becomes an algorithm with a folder of its own, and each instance a function."""
    groups = [group for problem in instances for group in problem.groups]
    settings = list(dict.fromkeys(group.label for group in groups))
    files = {
        Path(folder, f"{settings.index(group.label) + 1}-{_plain(group.label)}", name): text
        for number, problem in enumerate(instances, 1)
        for group in problem.groups
        for name, text in _files(number, problem, group)
    }
    if not files:
        raise InputError("no run has its evaluations stored, so there is nothing to export")
    if lacking := [g.label for g in groups if len(_exported(g)) < len(g.by_seed)]:
        named = ", ".join(dict.fromkeys(lacking))
        text = "The export leaves out runs that have no valid tour or no stored evaluations"
        announce(WarningText(f"{text}: {named}.", "report"))
    with naming(folder):
        if others := sorted(set(Path(folder).rglob("*.json")) - files.keys()):
            raise InputError(
                f"it holds {others[0].name}, which would be read too; name a new folder"
            )
        for path in files:
            path.parent.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        write_atomically(path, text.encode())


def _exported(group: Group) -> list[Course]:
    return [run for run in group.courses if run.has(EVALUATIONS) and run.length < math.inf]


def _files(number: int, problem: ProblemRuns, group: Group) -> Iterator[tuple[str, str]]:
    if not (runs := _exported(group)):
        return
    name = f"f{number}_{_plain(group.best['instance'])}"
    cities = group.best["cities"]
    path = f"data_{name}/IOHprofiler_f{number}_DIM{cities}.dat"
    worst = max(run.steps(EVALUATIONS)[1][0] for g in problem.groups for run in _exported(g))
    curves = [_curve(run, worst) for run in runs]
    yield (
        path,
        "".join(
            "evaluations raw_y\n"
            + "".join(f"{count} {length!r}\n" for count, length in curve.items())
            for curve in curves
        ),
    )
    about = {
        "version": IOH_VERSION,
        "suite": "TSP",
        "function_id": number,
        "function_name": problem.label,
        "maximization": False,
        "algorithm": {"name": group.label, "info": f"gpu_hdpso {__version__}"},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [{"dimension": cities, "path": path, "runs": list(map(_summary, curves))}],
    }
    yield f"IOHprofiler_{name}.json", json.dumps(about, indent=1)


def _curve(run: Course, worst: float) -> dict[int, float]:
    """Map evaluations to the best length. Readers find a run's beginning by its row for evaluation
    1, so a run that stored none gets the worst first length of any run there."""
    counts, lengths = run.steps(EVALUATIONS)
    counts = counts.clip(1).astype(int)
    return {1: float(worst)} | dict(zip(counts.tolist(), lengths.tolist(), strict=True))


def _summary(curve: dict[int, float]) -> dict[str, object]:
    best_at = min(curve, key=curve.__getitem__)
    best = {"evals": best_at, "y": curve[best_at], "x": []}
    return {"instance": 1, "evals": max(curve), "best": best}


def _plain(text: str) -> str:
    """Make a user's text fit for a file's name."""
    return re.sub(r"[^A-Za-z0-9]+", "_", text)[:60]
