"""The command `sweep`, which runs many instances, settings and seeds into one results file."""

from gpu_hdpso.cli import options
from gpu_hdpso.cli.terminal import log, notes, progress_on_stderr
from gpu_hdpso.sweeps.config import SWEEP_KEYWORDS, read_config
from gpu_hdpso.sweeps.running import CURVE_POINTS, describe_sweep, sweep
from gpu_hdpso.writers.escaping import printable

SOME_FAILED = 1


def run(words: list[str]) -> int:
    parser = options.Parser(
        "sweep",
        "Run every combination of instances and settings on many seeds. The same command resumes.",
        "A time limit is for each run. Flags override the TOML file, whose keys are their names. "
        "Exit status 1 means that some runs of your own solver failed.",
        [
            "--instance eil51 --strategy ant nearest --output runs.jsonl",
            "--instance eil51 --solver mine=my_module:solve --output runs.jsonl",
            "--instance eil51 --strategy or_opt.cuh --parameter longest=1,3 --output runs.jsonl",
            "examples/sweep.toml --runs 100",
        ],
    )
    study = parser.add_argument_group("what to run")
    study.add_argument("toml", nargs="?", metavar="SWEEP.toml", help="the sweep, as a file")
    study.add_argument("--config", metavar="SWEEP.toml", help="the same, as a flag")
    study.add_argument(
        "--instance",
        nargs="+",
        action="extend",
        metavar="NAME_OR_PATH",
        help="instances, folders of them, or data sets (.npy, .npz or lines of text)",
    )
    study.add_argument(
        "--solver",
        "--solvers",
        dest="solvers",
        nargs="+",
        action="extend",
        metavar="[NAME=]MODULE:FUNCTION",
        help="enter your own: function(instance, seed) returns a tour",
    )
    output = parser.add_argument_group("output")
    output.add_argument("--output", metavar="FILE", help="the results, as JSON Lines")
    study.add_argument("--runs", type=int, metavar="N", help="seeds for each setting (default: 10)")
    study.add_argument("--seed", type=int, metavar="S", help="the first seed (default: 0)")
    output.add_argument(
        "--curves",
        type=int,
        nargs="?",
        const=CURVE_POINTS,
        metavar="POINTS",
        help=f"keep convergence and diversity, thinned to POINTS (default: {CURVE_POINTS})",
    )
    cluster = parser.add_argument_group("cluster")
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    options.add_search(parser, several=True)
    options.add_problem(parser, several=True)
    options.add_execution(parser)
    options.add_messages(parser)
    options.add_reading(parser)
    arguments = parser.parse_args(words)
    config = arguments.config or arguments.toml
    in_file = read_config(config) if config else {}
    keywords = in_file | options.given(arguments, SWEEP_KEYWORDS)
    if arguments.parameters and isinstance(in_file.get("parameters"), dict):
        keywords["parameters"] = in_file["parameters"] | arguments.parameters
    for name in ("instance", "output"):
        if name not in keywords:
            parser.error(f"--{name} is needed, or {name} in a TOML file")
    with notes(arguments) as heard, progress_on_stderr(arguments.quiet, describe_sweep) as show:
        try:
            done = sweep(**keywords, progress=show)
        except KeyboardInterrupt:
            log.info("The runs written so far are safe; run the same command to go on.")
            raise
    added = done.done - done.resumed
    counts = f"{added:,} runs added, {done.resumed:,} already there"
    counts += f", {done.failed:,} failed" if done.failed else ""
    print(printable(f"{keywords['output']}: {counts}."))
    return SOME_FAILED if done.failed else heard.status()
