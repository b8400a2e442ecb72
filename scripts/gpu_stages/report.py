"""Keep the results of the stages, as report.json and as a Markdown page."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from gpu_hdpso.reports.output.tables import TextTable
from gpu_stages.machine import Machine
from gpu_stages.processes import Finding

Status = Literal["passed", "failed", "skipped"]
SIMULATED_NOTICE = (
    "**Simulated.** This ran on the simulated device at small sizes. Its times are those of an "
    "interpreter, and say nothing of a GPU's."
)


@dataclass(frozen=True)
class Outcome:
    """What a stage found. `figures` go into the JSON, and `table` shows them on the page."""

    status: Status
    summary: str
    figures: Sequence[Finding] = ()
    table: Sequence[Sequence[str]] = ()  # the header, and then the rows
    unlaunched: list[str] | None = None


@dataclass
class Report:
    folder: Path
    is_simulated: bool
    planned: Sequence[str]
    machine: Machine
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)

    @property
    def has_passed(self) -> bool:
        is_complete = len(self.outcomes) == len(self.planned)
        return is_complete and all(one.status != "failed" for one in self.outcomes.values())

    def add(self, stage: str, outcome: Outcome, seconds: float) -> None:
        self.outcomes[stage] = outcome
        self.seconds[stage] = seconds
        self.write()

    def write(self) -> None:
        self._replace("report.json", json.dumps(self._content(), indent=1) + "\n")
        self._replace("report.md", self._page())

    def summary(self) -> str:
        rows = [
            [stage, outcome.status, f"{self.seconds[stage]:.0f} s", outcome.summary]
            for stage, outcome in self.outcomes.items()
        ]
        rows += [[stage, "not run", "", ""] for stage in self.planned if stage not in self.outcomes]
        shows = "Shows (simulated)" if self.is_simulated else "Shows"
        return _markdown([["Stage", "Result", "Took", shows], *rows], words=4)

    def _content(self) -> dict[str, Any]:
        mark = {"simulated": self.is_simulated}
        stages = {
            stage: {
                "status": outcome.status,
                "summary": outcome.summary,
                "seconds": round(self.seconds[stage], 1),
                **mark,
                "figures": [figure | mark for figure in outcome.figures],
            }
            for stage, outcome in self.outcomes.items()
        }
        doctor = self.outcomes.get("doctor")
        return {
            **mark,
            "passed": self.has_passed,
            "machine": self.machine.facts,
            "unavailable": self.machine.unavailable,
            "unlaunched": doctor.unlaunched if doctor else None,
            "stages": stages,
        }

    def _page(self) -> str:
        mark = " (simulated)" if self.is_simulated else ""
        parts = [f"# GPU check of gpu_hdpso{mark}\n"]
        if self.is_simulated:
            parts.append(SIMULATED_NOTICE + "\n")
        if self.machine.unavailable:
            parts.append(f"There is no GPU to check: {self.machine.unavailable}\n")
        parts.append(self.summary())
        for stage, outcome in self.outcomes.items():
            if len(outcome.table) > 1:
                parts += [f"## {stage}{mark}\n", _markdown(outcome.table)]
        parts += ["## Machine\n", _markdown([["Part", "Is"], *self.machine.facts.items()], words=2)]
        return "\n".join(parts)

    def _replace(self, name: str, text: str) -> None:
        """Write a file in one step, since the machine may be taken away at any moment."""
        draft = self.folder / f"{name}.draft"
        draft.write_text(text, "utf-8")
        os.replace(draft, self.folder / name)


def _markdown(table: Sequence[Sequence[str]], words: int = 1) -> str:
    header, *rows = table
    return TextTable("", list(header), [list(row) for row in rows], words).markdown()
