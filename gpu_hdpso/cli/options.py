"""Flags that several commands share. Their values are checked where they are used."""

import argparse
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

from gpu_hdpso.backends.selection import BACKENDS
from gpu_hdpso.errors import InputError, refusal_of, shown
from gpu_hdpso.keywords import COLUMN_ROLES, LAYOUTS
from gpu_hdpso.problem.constraints import OBJECTIVES
from gpu_hdpso.search.settings import ALGORITHMS, EFFORTS, MOTIONS, STRATEGIES
from gpu_hdpso.warning import WarningText

HELP_WIDTH = 78
USAGES = {
    "": "STOPS ",
    "check": "FILE ROUTES ",
    "sweep": "[SWEEP.toml] ",
    "report": "RESULTS [RESULTS ...] ",
}
SEARCH_FLAGS: dict[str, dict[str, Any]] = {
    "strategy": {
        "metavar": "NAME",
        "help": f"{', '.join(STRATEGIES)}, a baseline or your own .cuh file; edge gives the "
        "shortest tours (default: edge for STOPS, ruin with rules, otherwise nearest)",
    },
    "effort": {
        "choices": EFFORTS,
        "help": "how hard edge tries when there is no time limit (default: normal)",
    },
    "particles": {
        "type": int,
        "metavar": "N",
        "help": "swarm size (default: edge chooses; the paper's methods take 100)",
    },
    "iterations": {
        "type": int,
        "metavar": "N",
        "help": "default: edge runs until converged; the paper's methods take 1000",
    },
    "evaluations": {
        "type": int,
        "metavar": "N",
        "help": "a budget of tours, so that the paper's swarm and the baselines compare fairly",
    },
    "time_limit": {
        "type": float,
        "metavar": "SECONDS",
        "help": "set-up included; lifts the default iteration cap",
    },
    "target": {"type": float, "metavar": "LENGTH", "help": "stop at this length or shorter"},
}


def _amount(text: str) -> float | str:
    """Several amounts, or one with a unit, stay text, which is read with the other rules."""
    try:
        return float(text)
    except ValueError:
        return text


RULE_FLAGS: dict[str, dict[str, Any]] = {
    "vehicles": {
        "metavar": "TABLE",
        "help": "a file or a sheet with a row for each kind of vehicle",
    },
    "routes": {"type": int, "metavar": "N", "help": "at most so many, each from the start"},
    "objective": {
        "choices": OBJECTIVES,
        "help": "the least cost, longest route, working time, or number of vehicles",
    },
    "windows": {"metavar": "OPENS,CLOSES", "help": "the columns that say when service may begin"},
    "service": {"metavar": "COLUMN", "help": "how long each stop takes, or one time for all"},
    "shift": {"metavar": "FROM-UNTIL", "help": "the working day, such as 8:00-17:00"},
    "speed": {"type": _amount, "metavar": "KM/H", "help": "the pace; plain times are then minutes"},
    "demand": {
        "metavar": "COLUMN[,...]",
        "help": "the goods from the start, or one amount for all",
    },
    "pickup": {"metavar": "COLUMN[,...]", "help": "the goods that go to the end"},
    "capacity": {"type": _amount, "metavar": "MOST[,...]", "help": "the most load on board"},
    "shipments": {
        "metavar": "TABLE",
        "help": "a file of pickup, delivery and amount; or the columns TO,AMOUNT on a pickup's row",
    },
    "skills": {"metavar": "COLUMN", "help": "what a stop needs of its vehicle, between semicolons"},
    "prize": {"metavar": "COLUMN", "help": "what leaving a stop out costs; if empty, it is served"},
    "drop": {"action": "either_way", "help": "leave out as few stops as possible, if not all fit"},
    "priority": {"metavar": "COLUMN", "help": "with --drop, the highest sum of these is served"},
    "after": {"metavar": "COLUMN", "help": "the stops that must come earlier on the same route"},
    "by": {"metavar": "COLUMN", "help": "one route for each value, such as a driver or a tool"},
}
PAPER_FLAGS: dict[str, dict[str, Any]] = {
    "algorithm": {"choices": ALGORITHMS, "help": "the swarm (default), or a baseline"},
    "motion": {"choices": MOTIONS, "help": "eq. 9 (default) or eq. 7-8"},
    "diversity_threshold": {
        "type": float,
        "metavar": "D",
        "help": "kick a particle whose diversity is lower (default: 0.2)",
    },
    "q0": {
        "type": float,
        "metavar": "P",
        "help": "ant: chance of the longest edge (default: 0.25)",
    },
    "q1": {"type": float, "metavar": "P", "help": "ant: chance of the nearest city (default: 0.5)"},
    "neighbours": {"type": int, "metavar": "K", "help": "default: 12 for edge, 2 for nearest"},
}
READING_FLAGS: dict[str, dict[str, Any]] = {
    "layout": {"choices": LAYOUTS, "help": "what a table holds"},
    "columns": {
        "metavar": "A[,B[,C]]",
        "help": "the coordinates, or a list's cost, by header or number from 1",
    },
    "roles": {
        "metavar": "COLUMN=ROLE,...",
        "help": f"what other columns hold: {', '.join(COLUMN_ROLES)}",
    },
    "header": {"type": int, "metavar": "LINE", "help": "the header's line, or 0 if there is none"},
    "skip_lines": {"metavar": "LINES", "help": "lines that are no data, such as 2,7-9"},
    "keep_lines": {"metavar": "LINES", "help": "lines that are data, whatever they look like"},
    "skip_missing": {"action": "store_true", "help": "leave out and name rows with no coordinates"},
    "swap_axes": {"action": "either_way", "help": "exchange the two coordinates, or from and to"},
    "directed": {"action": "either_way", "help": "a cost given for one way holds for it alone"},
    "diagonal": {"action": "either_way", "help": "a triangle of costs includes its diagonal"},
    "crs": {"help": "the reference system of x and y, such as EPSG:32633"},
    "unit": {"help": "of the lengths, such as km, or of angles: deg, rad, hours, E7"},
    "separator": {"metavar": "CHAR", "help": "one character, tab or space"},
    "decimal": {"metavar": "MARK", "help": "the decimal mark: . or ,"},
    "encoding": {"help": "such as cp1251 or shift_jis"},
    "sheet": {"help": "the sheet of a workbook, or the array of an .npz"},
    "drill_format": {"metavar": "FORMAT", "help": "unit, zeros and digits, such as METRIC,TZ,3.3"},
}


class Parser(argparse.ArgumentParser):
    def __init__(
        self,
        command: str,
        description: str,
        notes: str,
        examples: Sequence[str],
        common_flags: Mapping[str, str] | None = None,
    ) -> None:
        """Each example is what follows the command's name."""
        name = f"gpu-hdpso {command}".strip()
        lines = [textwrap.fill(description, HELP_WIDTH), "", "examples:"]
        lines += [f"  {name} {words}".rstrip() for words in examples]
        if common_flags:
            lines += ["", "the flags that most people need:"]
            lines += [f"  {words:22}{meaning}" for words, meaning in common_flags.items()]
        super().__init__(
            name,
            usage=f"{name} {USAGES.get(command, '')}[options]",
            description="\n".join(lines),
            epilog=textwrap.fill(notes, HELP_WIDTH),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # they would break as soon as a later flag began the same way
        )
        self.set_defaults(warnings=(), quiet=False, strict=False)
        self.register("action", None, _Store)
        self.register("action", "either_way", _EitherWay)

    def error(self, message: str) -> NoReturn:
        for word in message.split() if message.startswith("unrecognized") else ():
            if word.startswith("--") and (refusal := refusal_of(word)):
                raise InputError(f"{word}: {refusal}")
        raise InputError(f"{message} (see {self.prog} --help)")


def _note_repeat(namespace: argparse.Namespace, name: str, value: Any) -> None:
    """Warn if a flag has been given before with another value. The last one holds."""
    earlier = vars(namespace).setdefault("given_flags", {})
    if name in earlier and repr(earlier[name]) != repr(value):
        text = f"{name} is given twice, as {earlier[name]!r:.40} and {value!r:.40}; the last holds."
        namespace.warnings = (*namespace.warnings, WarningText(text, "repeated-flag"))
    earlier[name] = value


class _Store(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, value: Any, option: Any = None) -> None:
        if option:
            _note_repeat(namespace, self.option_strings[0], value)
        setattr(namespace, self.dest, value)


class _EitherWay(argparse.BooleanOptionalAction):
    def __call__(self, parser: Any, namespace: Any, value: Any, option: Any = None) -> None:
        super().__call__(parser, namespace, value, option)
        _note_repeat(namespace, self.option_strings[0], getattr(namespace, self.dest))


class _Parameter(argparse.Action):
    """Gathers each NAME=VALUE into a dict. If `const` is true, the values are lists."""

    def __call__(self, parser: Any, namespace: Any, text: Any, option: Any = None) -> None:
        name, has_value, values = text.partition("=")
        if not has_value:
            parser.error(f"{option} needs NAME=VALUE, not {shown(text)}")
        namespace.parameters = namespace.parameters or {}
        gathered = namespace.parameters
        if self.const:
            gathered.setdefault(name, []).extend(map(_typed, values.split(",")))
        else:
            gathered[name] = _typed(values)
            _note_repeat(namespace, f"--parameter {name}", gathered[name])


def _typed(text: str) -> Any:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_search(parser: Parser, several: bool = False) -> None:
    """With `several`, a flag takes a list of values to sweep over."""
    lists: dict[str, Any] = {"nargs": "+", "action": "extend"} if several else {}
    search = parser.add_argument_group("search")
    for name, details in SEARCH_FLAGS.items():
        search.add_argument(flag(name), **details, **lists)
    search.add_argument(
        "--restarts",
        type=int,
        nargs="+",
        metavar="N",
        help="the sizes of edge's later swarms, to replay a run",
    )
    search.add_argument(
        "--parameter",
        "--parameters",
        dest="parameters",
        action=_Parameter,
        const=several,
        metavar="NAME=VALUE[,VALUE...]" if several else "NAME=VALUE",
        help="a parameter of a baseline or of your own method; repeat the flag for another",
    )
    search.add_argument("--initial-tour", metavar="FILE", help="a tour or a plan to improve on")
    search.add_argument(
        "--keep",
        metavar="TIME_OR_COLUMN",
        help="hold what that plan has done by a time, or the stops that a column marks",
    )
    search.add_argument(
        "--uncross", action="store_true", default=None, help="remove crossings at the end"
    )
    paper = parser.add_argument_group("the paper's baselines and design choices")
    for name, details in PAPER_FLAGS.items():
        paper.add_argument(flag(name), **details, **lists)
    for name in ("current_best", "own_best", "global_best"):
        paper.add_argument(
            flag("no_" + name),
            dest=name,
            action="store_false",
            default=None,
            help=f"switch off the pull of the {name.replace('_', ' ')}",
        )


def add_problem(parser: Parser, several: bool = False) -> None:
    lists: dict[str, Any] = {"nargs": "+", "action": "extend"} if several else {}
    route = parser.add_argument_group("route")
    route.add_argument(
        "--open", action="store_true", default=None, help="do not return to the start"
    )
    route.add_argument("--start", metavar="CITY", help="first city, by id, name or X,Y")
    route.add_argument("--end", metavar="CITY", help="last city; implies --open")
    rules = parser.add_argument_group("rules (columns are named by their headers)")
    for name, details in RULE_FLAGS.items():
        is_number = "type" in details or "choices" in details
        rules.add_argument(flag(name), **details, **(lists if is_number else {}))


def add_reading(parser: Parser) -> None:
    group = parser.add_argument_group("reading a file")
    group.add_argument(
        "--metric", help="in place of the file's own: euclidean, haversine, EUC_2D, ..."
    )
    group.add_argument(
        "--stops", metavar="FILE", help="in a network, visit only these nodes or places"
    )
    group.add_argument(
        "--revisit",
        action="store_true",
        default=None,
        help="a route may pass through a place again",
    )
    group.add_argument(
        "--no-arc", metavar="VALUE", help="the cost that means no road, such as 0 or -1"
    )
    group.add_argument(
        "--optimum", type=float, metavar="LENGTH", help="your own, for the reported gap only"
    )
    group = parser.add_argument_group("overruling how a file is read (only if a message asks)")
    for name, details in READING_FLAGS.items():
        group.add_argument(flag(name), default=None, **details)


def add_execution(parser: Parser) -> None:
    group = parser.add_argument_group("where to run (never changes a tour)")
    group.add_argument(
        "--backend", choices=("auto", *BACKENDS), help="default: chosen by the amount of work"
    )
    group.add_argument("--threads", type=int, metavar="N", help="for native (default: all cores)")
    group.add_argument("--device", type=int, metavar="N", help="the GPU to use (default: 0)")


def add_quiet(parser: Parser) -> None:
    parser.add_argument("--quiet", action="store_true", help="no progress and no notes")


def add_messages(parser: Parser) -> None:
    add_quiet(parser)
    parser.add_argument(
        "--strict", action="store_true", help="exit with 4 after a warning or a broken rule"
    )


@contextmanager
def hidden(parser: Parser) -> Iterator[None]:
    """Leave out of the help the flags that are added meanwhile."""
    shown_before = len(parser._actions)
    yield
    for action in parser._actions[shown_before:]:
        action.help = argparse.SUPPRESS


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}
