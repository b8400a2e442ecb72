"""A problem while it is being stated, and the keywords that state it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gpu_hdpso.problem.constraints import NO_CONSTRAINTS, Constraints
from gpu_hdpso.problem.ends import Ends
from gpu_hdpso.problem.fleet import fleet_of
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.warning import WarningText

END_KEYWORDS = ("open", "start", "end")
TIME_KEYWORDS = ("windows", "service", "shift", "speed")
LOAD_KEYWORDS = ("demand", "pickup", "shipments", "capacity")
RULE_KEYWORDS = (
    "vehicles",
    "routes",
    "objective",
    *TIME_KEYWORDS,
    *LOAD_KEYWORDS,
    "skills",
    "prize",
    "drop",
    "priority",
    "after",
)

Asked = Mapping[str, Any]  # those of the keywords about a problem that were given


@dataclass
class Draft:
    """A problem while keywords replace its parts. What is None in `rules` is still open."""

    instance: Instance
    ends: Ends = Ends(False, None, None)
    rules: Constraints = NO_CONSTRAINTS
    group: tuple[str | None, ...] | None = None
    guesses: list[WarningText] = field(default_factory=list)

    @property
    def end_rows(self) -> list[int]:
        """The rows at which routes begin or end."""
        if self.rules.vehicles:
            return fleet_of(self.rules.vehicles).depots
        if self.group and not self.ends.rows:
            return [self.group.index(name) for name in dict.fromkeys(self.group)]
        if self.group:
            return self.ends.rows
        return self.ends._replace(start=self.ends.start or 0).rows

    def change_rules(self, **changes: Any) -> None:
        if changes:
            self.rules = self.rules.changed(**changes)

    def note_source(self, keyword: str, source: str) -> None:
        """Keep where a rule came from, for the line "Read as". An empty text forgets it."""
        sources = dict(self.instance.provenance.rule_sources)
        if sources.get(keyword, "") != source:
            sources[keyword] = source
            self.instance = self.instance.with_provenance(rule_sources=tuple(sources.items()))
