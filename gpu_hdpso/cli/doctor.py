"""This is `doctor`, the one command that shows whether every backend works on this machine."""

from collections.abc import Iterator

from gpu_hdpso.backends.binding.jobs import KernelBackend
from gpu_hdpso.backends.selection import BACKENDS, Execution, open_backend
from gpu_hdpso.cli import options
from gpu_hdpso.cli.terminal import notes, print_table
from gpu_hdpso.diagnosis import agreement
from gpu_hdpso.diagnosis.machine import check_present, describe_machine
from gpu_hdpso.errors import BackendUnavailable

MISMATCH = 1


def run(words: list[str]) -> int:
    parser = options.Parser(
        "doctor",
        "Report versions, devices and the compiler, check each available backend against numpy "
        "bit for bit, and measure its speed.",
        "Exit status: 0 if all available backends agree, 1 if one differs or fails. Once a GPU "
        "or a compiler is found, any failure counts.",
        ["", "--device 1"],
    )
    where = parser.add_argument_group("where to run")
    where.add_argument("--device", type=int, metavar="N", help="the GPU to check (default: 0)")
    device = parser.parse_args(words).device
    print_table(describe_machine())
    cases, faults = list(agreement.cases()), 0
    with notes(quiet=False):
        for name in BACKENDS:
            execution = Execution(name, device=device if name == "cuda" else None)
            try:
                check_present(name, device)
            except BackendUnavailable as error:
                if name == "cuda" and device is not None:
                    raise
                print(f"\n{name}: unavailable: {error}")
                continue
            print(f"\n{name}:", flush=True)
            try:
                for check, difference in _checks(execution, cases):
                    verdict = f"MISMATCH: {difference}" if difference else "identical to numpy"
                    print(f"  {check}: {verdict}", flush=True)
                    faults += bool(difference)
                speed = agreement.particle_iterations_per_second(2.0, **vars(execution))
                print(f"  speed: {speed:,.0f} particle-iterations a second (eil51, nearest)")
            except Exception as error:  # a broken device can break anything that reads from it
                kind = "" if isinstance(error, BackendUnavailable) else f"{type(error).__name__}: "
                print(f"  FAILED: {kind}{error}")
                faults += 1
    print(f"\nChecks failed: {faults}." if faults else "\nAll available backends agree.")
    return MISMATCH if faults else 0


def _checks(execution: Execution, cases: list[agreement.Case]) -> Iterator[tuple[str, str | None]]:
    backend = open_backend(execution.backend, execution)
    if isinstance(backend, KernelBackend):
        yield "each operator alone", agreement.operator_difference(backend)
        for case in cases:
            yield case.name, agreement.first_difference(case.run(**vars(execution)), case.expected)
