"""Test each claim of Yu and Cai's paper on 200 seeds, and print a verdict with its
statistics.

The rule is fixed in advance. A claim is a set of comparisons on eil51 and berlin52; burma14 is left
out, as the paper itself says that it separates nothing. All p-values are two-sided and share one
Holm correction. A claim "holds" if every comparison is significant in its direction, "does not
reproduce" if none is, and otherwise "holds in part".
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

import numpy as np
from measuring import print_machine, print_table
from scipy import stats

import gpu_hdpso
from gpu_hdpso.reports.analysis.statistics import SIGNIFICANCE, holm, rank_test
from gpu_hdpso.reports.output.presentation import p_text
from gpu_hdpso.reports.runs.groups import Group, read_problems

INSTANCES = ("eil51", "berlin52")
MUTATIONS = ("reversion", "ant", "nearest")
STRATEGIES = ("none", *MUTATIONS)
EARLY = 100  # iterations
# The claim, the setting that takes its cause away, and how a report labels that setting.
ABLATIONS = (
    ("Staged motion beats merged", {"motion": "merged"}, "motion=merged"),
    ("The own best is needed", {"own_best": False}, "no_own_best"),
    ("The global best is needed", {"global_best": False}, "no_global_best"),
    ("The current-best term helps", {"current_best": False}, "no_current_best"),
    ("The diversity kick gives shorter tours", {"diversity_threshold": 0}, "diversity_threshold=0"),
)


@dataclass(frozen=True)
class Finding:
    claim: str
    instance: str
    comparison: str
    figures: str
    p: float
    a12: float  # over 0.5 in the claim's direction


def lower(claim: str, instance: str, comparison: str, a: np.ndarray, b: np.ndarray) -> Finding:
    """The claim is that `a` tends to be lower than `b`."""
    return Finding(
        claim, instance, comparison, f"{a.mean():.5g} / {b.mean():.5g}", *rank_test(a, b)
    )


def steadier(claim: str, instance: str, comparison: str, a: np.ndarray, b: np.ndarray) -> Finding:
    """Apply Brown and Forsythe's test on log lengths, since the paper's error is a relative
    one."""
    a = np.log(a)
    b = np.log(b)
    a12 = rank_test(abs(a - np.median(a)), abs(b - np.median(b)))[1]
    figures = f"{a.std(ddof=1):.2%} / {b.std(ddof=1):.2%}"
    return Finding(claim, instance, comparison, figures, float(stats.levene(a, b).pvalue), a12)


def late_gains(group: Group) -> np.ndarray:
    """Say by how many percent each run still improved after the early iterations."""
    return np.array([100 * (1 - best[-1] / best[at >= EARLY][0]) for at, best, _ in group.curves])


def run_times(instance: str, runs: int) -> dict[str, np.ndarray]:
    """Give milliseconds on one thread, the strategies taking turns."""
    problem = gpu_hdpso.load(instance, "euclidean")
    times: dict[str, list[float]] = {strategy: [] for strategy in MUTATIONS}
    for seed in range(runs):
        for strategy in MUTATIONS:
            began = perf_counter()
            gpu_hdpso.solve(problem, strategy=strategy, seed=seed, backend="native", threads=1)
            times[strategy].append(1000 * (perf_counter() - began))
    return {strategy: np.array(taken) for strategy, taken in times.items()}


def findings(instance: str, groups: dict[str, Group], runs: int) -> Iterator[Finding]:
    def versus(claim: str, a: str, b: str, test=lower) -> Finding:
        return test(claim, instance, f"{a} / {b}", groups[a].lengths, groups[b].lengths)

    for strategy in MUTATIONS:
        yield versus("Every mutation beats plain DPSO", strategy, "none")
    for rival in ("reversion", "ant"):
        yield versus("Nearest is best", "nearest", rival)
        yield versus("Nearest is steadiest", "nearest", rival, steadier)
    for rival in ("reversion", "nearest"):
        yield versus("Ant is least steady", rival, "ant", steadier)
    times = run_times(instance, runs)
    for rival in ("ant", "nearest"):
        yield lower(
            "Reversion is cheapest",
            instance,
            f"reversion / {rival}, ms",
            times["reversion"],
            times[rival],
        )
    for claim, _, label in ABLATIONS:
        for strategy in STRATEGIES:
            yield versus(claim, strategy, f"{strategy} {label}")
    for strategy in STRATEGIES:
        without, with_kick = (
            late_gains(groups[name]) for name in (f"{strategy} diversity_threshold=0", strategy)
        )
        comparison = f"{strategy} without / with, % gained after iteration {EARLY}"
        yield lower(
            "The diversity kick prevents early stagnation", instance, comparison, without, with_kick
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--results", metavar="FILE", help="keep the runs here, and resume from it")
    arguments = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        results = arguments.results or Path(folder) / "claims.jsonl"
        for change in ({}, *(setting for _, setting, _ in ABLATIONS)):
            gpu_hdpso.sweep(
                INSTANCES,
                results,
                runs=arguments.runs,
                metric="euclidean",
                strategy=STRATEGIES,
                curves=True,
                **change,
            )
        problems = read_problems([results], lambda record: record["seed"] < arguments.runs)
    found = [
        finding
        for problem in problems
        for finding in findings(
            problem.groups[0].best["instance"], {g.label: g for g in problem.groups}, arguments.runs
        )
    ]
    claims: dict[str, list[list[str]]] = {}
    for finding, p in zip(found, holm([finding.p for finding in found]), strict=True):
        outcome = (
            "no difference" if p >= SIGNIFICANCE else "for" if finding.a12 > 0.5 else "against"
        )
        row = [
            finding.instance,
            finding.comparison,
            outcome,
            finding.figures,
            f"{finding.a12:.2f}",
            p_text(p),
        ]
        claims.setdefault(finding.claim, []).append(row)
    verdicts = []
    for claim, rows in claims.items():
        counts = [
            sum(row[2] == outcome for row in rows)
            for outcome in ("for", "no difference", "against")
        ]
        verdict = (
            "holds"
            if counts[0] == len(rows)
            else "holds in part"
            if counts[0]
            else "does not reproduce"
        )
        verdicts.append([claim, verdict, *counts])
    print_table("Verdicts", ["Claim", "Verdict", "For", "No difference", "Against"], verdicts, 2)
    print(
        "\nFigures are the two means, or for steadiness the standard deviations of log length. "
        "An A12 over 0.5 favours the claim."
    )
    for claim, rows in claims.items():
        print_table(
            claim, ["Instance", "Comparison", "Outcome", "Figures", "A12", "p (Holm)"], rows, 3
        )


if __name__ == "__main__":
    main()
