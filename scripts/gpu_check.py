"""Prove and time every kernel on a GPU, from a bare checkout with no network.

It runs its stages in order and goes on after a failure. As each ends, it writes report.json and
report.md, which is for a bug report. log.txt has all that the stages printed.

Exit status: 0 if no stage failed, 1 if one did or ran out of time, 3 if there is no GPU to use.
"""

import argparse
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

sys.path.insert(1, str(Path(__file__).resolve().parents[1]))  # nothing need be installed

from gpu_stages import doctor, improving, machine, main_job, profile, sanitizer, speed, tests  # noqa: E402
from gpu_stages.compiling import compile_kernels  # noqa: E402
from gpu_stages.processes import Runner  # noqa: E402
from gpu_stages.report import Outcome, Report  # noqa: E402

FAILED = 1
NO_GPU = 3
# A borrowed machine may allow a command ten minutes. The simulated device is in no hurry.
MINUTES = 7.75
SIMULATED_MINUTES = 30


class Stage(NamedTuple):
    run: Callable[[Runner], Outcome]
    weight: int  # its part of the time. What it leaves goes to those that follow.


STAGES = {
    "main": Stage(main_job.run, 2),
    "doctor": Stage(doctor.run, 6),
    "tests": Stage(tests.run, 6),
    "sanitizer": Stage(sanitizer.run, 3),
    "speed": Stage(speed.run, 4),
    "improve": Stage(improving.run, 1),
    "profile": Stage(profile.run, 2),
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--output", type=Path, required=True, help="the folder for the report")
    parser.add_argument(
        "--stage",
        nargs="+",
        action="extend",
        choices=STAGES,
        metavar="STAGE",
        help=f"run only these, of {', '.join(STAGES)}",
    )
    parser.add_argument(
        "--simulated", action="store_true", help="use the simulated device, at small sizes"
    )
    parser.add_argument(
        "--minutes", type=float, help=f"the time for all stages (default on a GPU: {MINUTES})"
    )
    arguments = parser.parse_args()
    if arguments.minutes is None:
        arguments.minutes = SIMULATED_MINUTES if arguments.simulated else MINUTES
    if not 0 < arguments.minutes < 10_000:
        parser.error("--minutes must be above 0 and under 10,000")
    try:
        arguments.output.mkdir(parents=True, exist_ok=True)
        (arguments.output / "log.txt").write_text("")
    except OSError as error:
        parser.error(f"cannot write to {arguments.output}: {error.strerror}")
    return arguments


def run_stages(names: Sequence[str], runner: Runner, report: Report) -> None:
    end = runner.deadline
    for index, name in enumerate(names):
        print(f"{name} ...", end=" ", flush=True)
        began = perf_counter()
        weights = [STAGES[later].weight for later in names[index:]]
        runner.deadline = began + (end - began) * weights[0] / sum(weights)
        outcome = run_stage(name, runner)
        report.add(name, outcome, perf_counter() - began)
        print(outcome.status, flush=True)


def run_stage(name: str, runner: Runner) -> Outcome:
    try:
        if name in ("doctor", "tests", "speed", "improve"):
            compile_kernels(runner)
        return STAGES[name].run(runner)
    except Exception as error:  # a fault of this script must not cost the other stages
        runner.log(traceback.format_exc())
        return Outcome("failed", f"{type(error).__name__}: {error}")


def main() -> int:
    arguments = parse_arguments()
    names = [name for name in STAGES if name in (arguments.stage or STAGES)]
    deadline = perf_counter() + 60 * arguments.minutes
    runner = Runner(arguments.output / "log.txt", arguments.simulated, deadline)
    report = Report(arguments.output, arguments.simulated, names, machine.describe(runner))
    report.write()
    if cause := report.machine.unavailable:
        print(f"error: no GPU to check: {cause}", file=sys.stderr)
        if not arguments.simulated:
            print("--simulated runs the check on a simulated one.", file=sys.stderr)
        return NO_GPU
    run_stages(names, runner, report)
    print(f"\n{report.summary()}\nFor a bug report, paste {arguments.output / 'report.md'}.")
    return 0 if report.has_passed else FAILED


if __name__ == "__main__":
    sys.exit(main())
