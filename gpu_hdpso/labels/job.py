"""Solve one chunk of a data set into its labels."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

from gpu_hdpso.api.call import Call
from gpu_hdpso.api.data_sets import Chunk
from gpu_hdpso.api.garbage import rare_collections
from gpu_hdpso.api.options import EXECUTION_KEYWORDS, Options
from gpu_hdpso.api.request import Unnamed
from gpu_hdpso.errors import numbering
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.stack import Stack
from gpu_hdpso.search.result import Interrupted, ProgressCallback, Result
from gpu_hdpso.search.tally import WARNINGS, Tally
from gpu_hdpso.warning import WarningText, held_back
from gpu_hdpso.writers.arrays import npz_bytes
from gpu_hdpso.writers.line_sets import check_fits_a_line, lines_text


@dataclass(frozen=True)
class Labelled:
    """What is known of a chunk's labels without reading them."""

    first: int
    count: int
    digest: str  # of the chunk
    tally: Tally
    warnings: list[WarningText]
    revisions: dict[str, int]  # of the methods' rules
    indices: list[int] | None  # the instances that have a label, if Ctrl-C cut the work short


@dataclass(frozen=True)
class Finished:
    labelled: Labelled
    labels: bytes  # an npz file, or lines of text
    seconds: float
    filling_runs: int  # the fewest instances that keep the backend busy


@dataclass(frozen=True)
class Job:
    """All that the chunks of one data set have in common."""

    options: Mapping[str, Any]  # the keywords of `solve`
    seed: int
    certify: str
    unnamed: Unnamed
    writes_lines: bool

    def identity(self) -> dict[str, Any]:
        """Give what decides the labels, in values that JSON can hold."""
        asked = {"seed": self.seed, "certify": self.certify, "default": self.unnamed.name}
        for name, value in self.options.items():
            if name not in EXECUTION_KEYWORDS:
                asked[name] = _digest_of_file(value) or value
        return json.loads(json.dumps(asked, default=str))

    def stated(self, chunk: Chunk) -> tuple[Call, list[WarningText]]:
        """Read and check a chunk, and give the warnings that have not been announced."""
        instances = self._instances(chunk)
        with rare_collections(), held_back() as warnings:
            call = self._call(chunk, instances, self.options)
        if not (isinstance(instances, Stack) or chunk.has_announced):
            warnings[:0] = _reading_warnings(call.instances)
        return call, warnings

    def label(
        self,
        chunk: Chunk,
        time_limit: float | None,
        instances_in_all: int,
        progress: ProgressCallback | None = None,
    ) -> Finished:
        began = perf_counter()
        indices = None
        with rare_collections(), held_back():
            options = {**self.options, "time_limit": time_limit}
            call = self._call(chunk, self._instances(chunk), options)
            with held_back() as warnings:
                try:
                    results = call.run(progress, self.certify, instances_in_all)
                except Interrupted as stop:
                    results = stop.results
                    indices = [chunk.first + index for index in stop.indices]
        tally = Tally.of(results, indices or range(chunk.first, chunk.first + chunk.count))
        if not isinstance(call.instances, Stack):
            tally.sums |= _gaps_to_references(results)
        labelled = Labelled(
            first=chunk.first,
            count=chunk.count,
            digest=chunk.digest(),
            tally=tally,
            warnings=[one for one in dict.fromkeys(warnings) if one.code not in WARNINGS],
            revisions={result.settings.method: result.rules_revision for result in results},
            indices=indices,
        )
        labels = lines_text(results).encode() if self.writes_lines else npz_bytes(results)
        selection = call.driver.selection
        filling = selection.backend.filling_runs(selection.plan)
        return Finished(labelled, labels, perf_counter() - began, filling)

    def _instances(self, chunk: Chunk) -> Sequence[Instance]:
        return chunk.instances(Options.checked(self.options).hints)

    def _call(self, chunk: Chunk, instances: Sequence[Instance], options: Mapping) -> Call:
        with numbering(chunk.first if chunk.count == 1 else None):  # a Call names one of several
            call = Call(instances, lambda *_: instances, [self.seed], options, self.unnamed)
        if self.writes_lines:
            for problem in {id(one): one for one in call.request.problems}.values():
                check_fits_a_line(problem)
        return call


def _digest_of_file(value: Any) -> str | None:
    """An option may name a file, such as a table of vehicles."""
    if not (isinstance(value, str) and os.path.isfile(value)):
        return None
    return hashlib.sha256(Path(value).read_bytes()).hexdigest()[:24]


def _reading_warnings(instances: Sequence[Instance]) -> list[WarningText]:
    """Give each once, with the first instance that has it."""
    first_with: dict[WarningText, str] = {}
    for instance in instances:
        for warning in instance.warnings:
            first_with.setdefault(warning, instance.name)
    return [warning.reworded(f"{name}: {warning}.") for warning, name in first_with.items()]


def _gaps_to_references(results: Sequence[Result]) -> dict[str, float]:
    gaps = []
    for result in results:
        reference = result.instance.provenance.reference
        if reference and result.feasible and not (result.settings.open or result.schedules):
            gaps.append(result.length / reference - 1)
    return {"references": len(gaps), "gaps": sum(gaps)}
