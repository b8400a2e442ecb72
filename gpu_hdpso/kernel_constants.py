"""Read the constants that Python shares with the kernels. Their one source is the kernels' own
text, where each stands beside its reason."""

import re
from collections.abc import Iterator
from types import SimpleNamespace

from gpu_hdpso.resources import data_folder

DECLARATION = re.compile(r"^(?:constexpr \w+ ([^;]*);|enum \w+ (?:: \w+ )?\{([^}]*)\})", re.M)


def constants_in(source: str) -> Iterator[tuple[str, int]]:
    """Yield each integer that is declared at the top level, in a `constexpr` or an `enum`."""
    known: dict[str, int] = {}

    def value_of(text: str) -> int:
        for operator, combine in (("<<", int.__lshift__), ("+", int.__add__), ("*", int.__mul__)):
            if operator in text:
                return combine(*map(value_of, text.split(operator)))
        word = text.strip()
        return known[word] if word in known else int(word.rstrip("uL"), 0)

    for constants, enumerators in DECLARATION.findall(re.sub("//.*", "", source)):
        value = -1
        for item in filter(str.strip, (constants or enumerators).split(",")):
            name, _, given = map(str.strip, item.partition("="))
            value = value_of(given) if given else value + 1
            known[name] = value
            yield name, value


def _read(folder: str) -> SimpleNamespace:
    paths = sorted((data_folder("kernels") / folder).glob("*.cuh"))
    return SimpleNamespace(**dict(constants_in("".join(path.read_text("utf-8") for path in paths))))


BASELINES = _read("baselines")
COMMON = _read("common")
EDGE = _read("edge")
IMPROVE = _read("improve")
RUIN = _read("ruin")
SWARM = _read("swarm")
