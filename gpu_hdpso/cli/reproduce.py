"""The command `reproduce`, which makes the paper's Table 1 and Figures 2 to 4."""

from pathlib import Path

from gpu_hdpso.cli import options
from gpu_hdpso.cli.terminal import log, notes, progress_on_stderr
from gpu_hdpso.paper.reproduction import reproduce
from gpu_hdpso.reports.output.screen import screen_table
from gpu_hdpso.sweeps.running import describe_sweep


def run(words: list[str]) -> int:
    parser = options.Parser(
        "reproduce",
        "Run Yu and Cai's experiment, print Table 1 beside theirs and redraw Figures 2 to 4.",
        "The same command resumes.",
        ["", "--runs 100 --output table1"],
    )
    experiment = parser.add_argument_group("experiment")
    experiment.add_argument(
        "--runs", type=int, default=10, metavar="N", help="default: the paper's 10"
    )
    experiment.add_argument(
        "--output", default="reproduction", metavar="DIR", help="default: reproduction"
    )
    options.add_execution(parser)
    options.add_quiet(parser)
    arguments = parser.parse_args(words)
    where = options.given(arguments, ("backend", "threads", "device"))
    with notes(arguments):
        with progress_on_stderr(arguments.quiet, describe_sweep) as show:
            table = reproduce(Path(arguments.output), arguments.runs, show, **where)
        print(screen_table(table), end="")
        log.info("The table, the figures and every run are in %s.", arguments.output)
    return 0
