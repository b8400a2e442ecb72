"""Count what the results of many instances have in common, and say it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from gpu_hdpso.search.result import AS_READ, Result
from gpu_hdpso.warning import WarningText

REVISIT = " If a route may pass through a place again, give --revisit (revisit=True)."
WARNINGS = {
    "forbidden-arc": "No route without forbidden arcs was found for {}." + REVISIT,
    "broken-rule": "A rule could not be kept for {}.",
    "dropped-stops": "Not all stops fit in {}.",
}


def dropped_count(result: Result) -> int:
    """Count the stops that are left out, though no prize is paid for that."""
    rules = result.settings.constraints
    return rules.dropped(result.unserved)[1] if rules and rules.drop else 0


@dataclass
class Tally:
    """Tallies can be added up, so the results need not be in memory together. JSON can hold one."""

    sums: dict[str, float] = field(default_factory=dict)
    first_with: dict[str, int] = field(default_factory=dict)  # the instance, by a warning's code
    sizes: list[int] = field(default_factory=list)  # the least and the greatest
    searches: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, results: Sequence[Result], indices: Sequence[int] | None = None) -> Tally:
        """`indices` say which instances these are."""
        sums = {
            "instances": len(results),
            "length": math.fsum(one.length for one in results if one.length < math.inf),
            "infinite": sum(one.length == math.inf for one in results),
            "partial": sum(bool(one.unserved) for one in results),
            "bounded": sum(one.lower_bound is not None for one in results),
            "proved": sum(one.optimal for one in results),
            "warned": sum(one.reading_in_doubt for one in results),
            "seconds": sum(one.seconds for one in results),
        }
        places = {
            "forbidden-arc": [place for place, one in enumerate(results) if one.forbidden_arcs],
            "broken-rule": [place for place, one in enumerate(results) if one.violations],
            "dropped-stops": [place for place, one in enumerate(results) if dropped_count(one)],
        }
        indices = indices or range(len(results))
        sizes = {len(one.tour) + len(one.unserved) for one in results}
        searches = dict.fromkeys((one.settings.method, one.backend) for one in results)
        return cls(
            sums=sums | {code: len(own) for code, own in places.items()},
            first_with={code: indices[own[0]] for code, own in places.items() if own},
            sizes=_extremes(sizes),
            searches=[f"{method} on {backend}" for method, backend in searches],
        )

    def add(self, other: Tally) -> None:
        for name, amount in other.sums.items():
            self.sums[name] = self.sums.get(name, 0) + amount
        for code, index in other.first_with.items():
            self.first_with[code] = min(index, self.first_with.get(code, index))
        self.sizes = _extremes({*self.sizes, *other.sizes})
        self.searches = list(dict.fromkeys(self.searches + other.searches))

    @property
    def is_feasible(self) -> bool:
        return self.first_with.keys() <= {"dropped-stops"}

    def warnings(self) -> Iterator[WarningText]:
        for code, text in WARNINGS.items():
            if code in self.first_with:
                subject = f"instance {self.first_with[code]} ({self.sums[code]} in all)"
                yield WarningText(text.format(subject), code)  # type: ignore[arg-type]

    def summary(self) -> str:
        sums = self.sums
        if not (count := sums.get("instances")):
            return "0 instances"
        cities = " to ".join(f"{size:,}" for size in self.sizes)
        parts = [f"{count:,} instance{'s' if count > 1 else ''} of {cities} cities"]
        if count > sums["infinite"]:
            parts.append(f"mean length {sums['length'] / (count - sums['infinite']):.6g}")
        if sums.get("references"):
            parts.append(f"{100 * sums['gaps'] / sums['references']:+.3f}% on the set's own tours")
        remarks = {
            "infinite": "with forbidden arcs",
            "broken-rule": "that break a rule",
            "partial": "that leave stops out",
        }
        parts += [f"{sums[name]:,} {remark}" for name, remark in remarks.items() if sums[name]]
        if sums["bounded"]:
            parts.append(f"{sums['proved']:,} proved shortest")
        if sums["warned"]:
            parts[-1] += f" {AS_READ}"
        parts.append(f"{' and '.join(self.searches)}, {sums['seconds']:.3g} s")
        return ", ".join(parts)


def _extremes(sizes: set[int]) -> list[int]:
    return sorted({min(sizes), max(sizes)}) if sizes else []
