"""Work out in which directions a graph's edges may be driven, from an attribute such as oneway."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.text.words import WORDS, meanings, words_of

ONE_WAY = ("forward", "backward")
WAYS = dict.fromkeys(WORDS["yes"], "forward")
WAYS |= dict.fromkeys(WORDS["no"] - {"nan", "none"}, "both")
WAYS |= meanings("way")

Edge = tuple[Any, Any, Mapping]  # its ends and its attributes


@lru_cache(256)
def is_one_way_key(key: Any) -> bool:
    return "".join(words_of(str(key))).removeprefix("is") in WORDS["one way"]


@lru_cache(256)
def _one_way_key(keys: tuple[Any, ...]) -> Any:
    return next(filter(is_one_way_key, keys), None)


def _way_of(facts: Mapping) -> str | None:
    """Give "forward", "backward" or "both", if the edge says so."""
    key = _one_way_key(tuple(facts))
    return None if key is None else WAYS.get(str(facts[key]).lower())


def _own_ends(a: Any, b: Any, facts: Mapping) -> tuple[Any, Any] | None:
    """An undirected graph forgets which end came first, unless its edges say that as OSMnx's do."""
    ends = str(facts.get("from")), str(facts.get("to"))
    return {(str(a), str(b)): (a, b), (str(b), str(a)): (b, a)}.get(ends)


def have_known_ends(edges: Sequence[Edge]) -> bool:
    """Say whether each one-way edge of an undirected graph tells where it begins."""
    return all(_own_ends(*edge) for edge in edges if _way_of(edge[2]) in ONE_WAY)


def arcs_in_file(a: Any, b: Any, facts: Mapping, hints: Hints) -> list[Edge]:
    """Give the arcs of an undirected edge in a file, which keeps the order of its ends."""
    way = _way_of(facts)
    if way not in ONE_WAY or hints.directed is False:
        return [(a, b, facts), (b, a, facts)]
    a, b = _own_ends(a, b, facts) or (a, b)
    if way == "forward":
        return [(a, b, facts)]
    return [(b, a, {**facts, _one_way_key(tuple(facts)): "forward"})]


def arcs_of(edges: Sequence[Edge], directed: bool, hints: Hints) -> Iterator[Edge]:
    """Yield each way in which an edge may be driven."""
    two_way = {edge[:2] for edge in edges if _way_of(edge[2]) == "both"} if directed else set()
    # A graph that lists both ways of its streets has turned its backward ones too.
    is_turned = bool(two_way) and all((b, a) in two_way for a, b in two_way)
    for a, b, facts in edges:
        way = None if hints.directed is False else _way_of(facts)
        if way in ONE_WAY and (ends := (a, b) if directed else _own_ends(a, b, facts)):
            first, last = ends
            yield (first, last, facts) if way == "forward" or is_turned else (last, first, facts)
            continue
        yield a, b, facts
        if (way == "both" or not directed) and not hints.directed and (b, a) not in two_way:
            yield b, a, facts
