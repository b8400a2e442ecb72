"""`doctor`, the one command that shows whether every backend works on this machine."""

from gpu_hdpso.backends.selection import BACKENDS, Execution
from gpu_hdpso.cli import options
from gpu_hdpso.cli.terminal import notes, print_table
from gpu_hdpso.diagnosis import agreement
from gpu_hdpso.diagnosis.cases import small_cases
from gpu_hdpso.diagnosis.checks import backend_checks, failure_text, without_note_on_idling
from gpu_hdpso.diagnosis.machine import check_present, describe_machine
from gpu_hdpso.errors import BackendUnavailable

MISMATCH = 1


def run(words: list[str]) -> int:
    parser = options.Parser(
        "doctor",
        "Report versions, devices and the compiler, check each available backend against numpy "
        "bit for bit, and measure its speed. On a GPU it launches every kernel, and fills the "
        "card.",
        "Exit status: 0 if all available backends agree, 1 if one differs or fails. Once a GPU "
        "or a compiler is found, any failure counts.",
        ["", "--device 1"],
    )
    where = parser.add_argument_group("where to run")
    where.add_argument("--device", type=int, metavar="N", help="the GPU to check (default: 0)")
    arguments = parser.parse_args(words)
    device = arguments.device
    print_table(describe_machine())
    cases = list(small_cases())
    faults = 0
    with notes(arguments), without_note_on_idling():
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
                for check in backend_checks(execution, cases):
                    print(f"  {check.name}: {check.verdict}", flush=True)
                    faults += check.has_failed
                speed = agreement.particle_iterations_per_second(2.0, **vars(execution))
                print(f"  speed: {speed:,.0f} particle-iterations a second (eil51, nearest)")
            except Exception as error:  # a broken device can break anything that reads from it
                print(f"  {failure_text(error)}")
                faults += 1
    print(f"\nChecks failed: {faults}." if faults else "\nAll available backends agree.")
    return MISMATCH if faults else 0
