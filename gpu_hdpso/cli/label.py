"""The default command on a data set, which labels it; and `check` on one, which scores labels."""

import argparse
import json
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from gpu_hdpso.api.data_sets import DataSet, LabelFile, loaded_set, open_streamed
from gpu_hdpso.api.request import Unnamed
from gpu_hdpso.cli.terminal import print_table, progress_on_stderr
from gpu_hdpso.errors import InputError
from gpu_hdpso.labels.chunking import CHUNK_SECONDS
from gpu_hdpso.labels.job import Job
from gpu_hdpso.labels.running import Labeller, describe_labelling
from gpu_hdpso.labels.scoring import Score, score_labels
from gpu_hdpso.warning import WarningText, announce
from gpu_hdpso.writers.escaping import printable


def label(arguments: argparse.Namespace, data_set: DataSet, job: Job, began: float) -> bool:
    """Return whether all labels are feasible."""
    if arguments.runs > 1 or arguments.json or arguments.plot:
        raise InputError("--runs, --json and --plot are for one instance; for many, use a sweep")
    if arguments.optimum is not None:
        raise InputError(f"an optimum is for one instance, and there are {data_set.count:,}")
    _announce_warnings(arguments.instance, data_set)
    with progress_on_stderr(arguments.quiet, describe_labelling, CHUNK_SECONDS) as show:
        tally = Labeller(data_set, job, arguments.output, show, began).run(arguments.scheduler)
    print(printable(f"{arguments.output}: {tally.summary()}"))
    return tally.is_feasible


def check_labels(
    arguments: argparse.Namespace, asked: dict[str, Any], warnings: list[WarningText]
) -> bool:
    """Print the score, and return whether all labels are feasible. `warnings` were announced."""
    with ExitStack() as files:
        data_set = open_streamed(arguments.file, asked, files) or loaded_set(arguments.file, asked)
        warnings = [*warnings, *_announce_warnings(arguments.file, data_set)]
        job = Job(asked, 0, "none", Unnamed.STRONGEST, writes_lines=False)
        score = score_labels(data_set, LabelFile(arguments.plan, files), job)
    if arguments.json:
        print(_score_json(score, warnings + score.warnings))
    else:
        print_table(_score_rows(score))
    return score.feasible == score.labels


def _announce_warnings(path: str, data_set: DataSet) -> list[WarningText]:
    warnings = [one.reworded(f"{Path(path).name}: {one}.") for one in data_set.warnings]
    announce(*warnings)
    return warnings


def _score_rows(score: Score) -> Iterator[tuple[str, str]]:
    yield "Labels", f"{score.labels:,}, for {score.instances:,} instances"
    broken = score.labels - score.feasible
    yield "Feasible", f"{score.feasible:,}" + (f". {broken:,} BREAK A RULE" if broken else "")
    if score.feasible:
        of_which = " of the feasible ones" if broken else ""
        yield "Mean cost", f"{score.cost_sum / score.feasible:.6g}{of_which}"
        yield "Mean length", f"{score.length_sum / score.feasible:.6g}{of_which}"
    if score.references:
        yield "Mean gap", f"{100 * score.gap_sum / score.references:+.3f}% on the set's own tours"
    if score.misstated:
        yield "Misstated", f"{score.misstated:,} costs or lengths"
    for place, (index, fault) in enumerate(score.faults.items()):
        yield "" if place else "Broken", f"instance {index}: {fault}"
    if unshown := broken - len(score.faults):
        yield "", f"and {unshown:,} more"


def _score_json(score: Score, warnings: list[WarningText]) -> str:
    def mean(total: float, count: int) -> float | None:
        return total / count if count else None

    document = {
        "instances": score.instances,
        "labels": score.labels,
        "feasible": score.feasible,
        "mean_cost": mean(score.cost_sum, score.feasible),
        "mean_length": mean(score.length_sum, score.feasible),
        "mean_gap_percent": mean(100 * score.gap_sum, score.references),
        "misstated": score.misstated,
        "first_faults": [{"instance": i, "fault": text} for i, text in score.faults.items()],
        "warnings": warnings,
        "warning_codes": [warning.code for warning in warnings],
    }
    return json.dumps(document, allow_nan=False)
