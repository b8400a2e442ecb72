"""Nsight Compute's occupancy and stalls for the hottest kernels."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from workloads import SMALL_WORKLOADS, WORKLOADS

from gpu_stages.nvidia_tools import find_tool, refusal
from gpu_stages.processes import Finding, Runner
from gpu_stages.report import Outcome


class Window(NamedTuple):
    """Some launches of a workload, from the time after its start. Each is replayed many times."""

    skipped: int
    launches: int
    iterations: int  # enough to reach them


WINDOWS = {
    "swarm-eil51": Window(3, 1, 5),
    "batch-100": Window(32, 6, 6),
    "fleet-50": Window(7, 2, 5),
    "edge-100000": Window(32, 6, 2),
}
HOT_SHARE = 0.05  # of a window's time
SECTIONS = ("SpeedOfLight", "LaunchStats", "Occupancy", "WarpStateStats")
METRICS = {
    "nanoseconds": "gpu__time_duration.sum",
    "registers": "launch__registers_per_thread",
    "occupancy_percent": "sm__warps_active.avg.pct_of_peak_sustained_active",
    "possible_occupancy_percent": "sm__maximum_warps_per_active_cycle_pct",
    "active_lanes": "smsp__thread_inst_executed_per_inst_executed.ratio",
}
STALL = re.compile(r"smsp__average_warps_issue_stalled_(\w+)_per_issue_active\.ratio")
STALLS_SHOWN = 3
HEADER = ["Work", "Kernel", "Registers", "Occupancy", "Possible", "Active lanes", "Main stalls"]


def run(runner: Runner) -> Outcome:
    program = find_tool("ncu")
    if not program:
        return Outcome("skipped", "ncu is not installed")
    figures = []
    faults = []
    for name, window in WINDOWS.items():
        # The card's clocks are not ours to change.
        words = [program, "--clock-control", "none", "--csv", "--page", "raw"]
        words += ["--print-units", "base", "--launch-skip", str(window.skipped)]
        words += ["--launch-count", str(window.launches)]
        for section in SECTIONS:
            words += ["--section", section]
        done = runner.worker(run_workload, name, runner.is_simulated, tool=words)
        if (cause := refusal(done)) and not figures:
            return Outcome("skipped", f"ncu does not work here: {cause}")
        launches = read_launches(done.stdout)
        if not launches and runner.is_simulated:
            return Outcome("skipped", "ncu cannot see the simulated device")
        if done.failure or not launches:
            faults.append(f"{name}: {done.failure or 'ncu saw no launch'}")
        figures += [{"name": name} | launch for launch in hottest(launches)]
    table = [HEADER, *map(table_row, figures)]
    if faults:
        return Outcome("failed", "; ".join(faults), figures, table)
    kernels = dict.fromkeys(figure["kernel"] for figure in figures)
    return Outcome("passed", f"occupancy and stalls of {', '.join(kernels)}", figures, table)


def run_workload(name: str, is_small: bool) -> Iterator[Finding]:
    workload = (SMALL_WORKLOADS if is_small else WORKLOADS)[name]
    workload.solver(workload.runs)(backend="cuda", iterations=WINDOWS[name].iterations)
    yield {"ran": name}


def read_launches(output: str) -> list[Finding]:
    """Read ncu's CSV, which has a row of names, a row of units, and a row for each launch."""
    rows = list(csv.DictReader(line for line in output.splitlines() if line.startswith('"')))
    launches = []
    for row in rows[1:]:
        stalls = {
            stall[1]: _number(text) or 0.0
            for metric, text in row.items()
            if (stall := STALL.fullmatch(metric)) and stall[1] != "selected"  # which is no stall
        }
        figures = {name: _number(row.get(metric, "")) for name, metric in METRICS.items()}
        by_cycles = dict(sorted(stalls.items(), key=lambda stall: -stall[1]))
        launches.append({"kernel": row["Kernel Name"], **figures, "stall_cycles": by_cycles})
    return launches


def hottest(launches: list[Finding]) -> list[Finding]:
    total = sum(launch["nanoseconds"] or 0 for launch in launches)
    return [launch for launch in launches if (launch["nanoseconds"] or 0) >= HOT_SHARE * total]


def table_row(figure: Finding) -> list[str]:
    def shown(name: str, unit: str = "") -> str:
        return "" if figure[name] is None else f"{figure[name]:.3g}{unit}"

    total = sum(figure["stall_cycles"].values()) or 1
    worst = list(figure["stall_cycles"].items())[:STALLS_SHOWN]
    return [
        figure["name"],
        figure["kernel"],
        shown("registers"),
        shown("occupancy_percent", "%"),
        shown("possible_occupancy_percent", "%"),
        shown("active_lanes"),
        ", ".join(f"{reason} {cycles / total:.0%}" for reason, cycles in worst),
    ]


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", ""))
    except ValueError:  # the card lacks the counter
        return None
