"""A user's own mutation: its source, and the parameters that the source declares."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from gpu_hdpso.checks import finite_number, whole_number
from gpu_hdpso.errors import InputError, naming, shown
from gpu_hdpso.search.registry import METHODS
from gpu_hdpso.warning import WarningText, announce

SUFFIXES = (".cuh", ".cu", ".h", ".hpp", ".cpp")
# The members of the particle in kernels/swarm/own_mutation.cuh.
MEMBERS = (
    *("cities", "neighbours", "iteration", "random", "uniform", "city", "place"),
    *("own_best", "global_best", "weight", "neighbour", "swap", "reverse", "move"),
)
COMMENTS_AND_STRINGS = re.compile(r'//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"', re.S)
DECLARATION = re.compile(r"PARAMETER\s*\(\s*(int|double)\s*,\s*([A-Za-z]\w*)\s*,([^()]*)\)", re.A)
DRAWS_AND_PUNCTUATION = re.compile(
    r"(?:\.\s*(?:random|uniform)|\b(?:if|for|while))\s*\(|&&|\|\||[][(){};,?]|(?<!:):(?!:)"
)


class Parameter(NamedTuple):
    kind: str  # "int" or "double"
    default: float

    def checked(self, name: str, value: Any) -> float:
        if self.kind == "int":
            return whole_number(name, value, -(2**31), 2**31 - 1)
        return finite_number(name, value)


@dataclass(frozen=True)
class Mutation:
    """C++ source that runs inside the paper's swarm, in the place of its mutation.

    Give it wherever a strategy goes. The path of a `.cuh` file works there too. The manual's page
    on own methods lists what the particle can do.

    Attributes:
        source: It defines `template <class Particle> DEVICE void mutate(Particle& p)`.
        name: Results, reports and the compiler's messages call it this.
        path: The file that it was read from, if any.
    """

    source: str = field(repr=False)
    name: str = "mutation"
    path: str | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.source, str):
            raise InputError("a Mutation takes its source as text; give a file as the strategy")
        if not isinstance(self.name, str) or not self.name.strip() or self.name in METHODS:
            raise InputError(
                f"a mutation needs a name that none of our methods has, not {shown(self.name)}"
            )
        # A checkout on Windows must not make it another method.
        object.__setattr__(self, "source", re.sub(r"\r\n?", "\n", self.source))
        self._check()

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Mutation:
        """Read a mutation from a file, whose name it takes."""
        with naming(path):
            content = Path(path).read_bytes()
        is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        source = content.decode("utf-16" if is_utf16 else "utf-8-sig", "replace")
        return cls(source, Path(path).name, os.fspath(path))

    @cached_property
    def digest(self) -> str:
        """A checksum of the source, which is part of a run's identity."""
        return hashlib.sha256(self.source.encode(errors="replace")).hexdigest()[:16]

    @property
    def defaults(self) -> dict[str, float]:
        """The parameters that the source declares, with their default values."""
        return {name: parameter.default for name, parameter in self.declarations.items()}

    def checked_values(self, given: Mapping[str, Any]) -> tuple[tuple[str, float], ...]:
        """Give each declared parameter its checked value, in the order of the source."""
        return tuple(
            (name, parameter.checked(name, given.get(name, parameter.default)))
            for name, parameter in self.declarations.items()
        )

    @cached_property
    def _code(self) -> str:
        """The source without comments and strings, on the same lines."""
        return COMMENTS_AND_STRINGS.sub(lambda text: " " + "\n" * text[0].count("\n"), self.source)

    @cached_property
    def declarations(self) -> dict[str, Parameter]:
        found: dict[str, Parameter] = {}
        for word in re.finditer(r"\bPARAMETER\b", self._code):
            declaration = DECLARATION.match(self._code, word.start())
            if not declaration:
                self._refuse(word, "write PARAMETER(int or double, a name, a default number)")
            kind, name, text = declaration.groups()
            if name in found or name in MEMBERS:
                self._refuse(word, f"the particle has a member called {name} already")
            try:
                default = int(text) if kind == "int" else float(text)
                found[name] = Parameter(kind, Parameter(kind, default).checked(name, default))
            except ValueError:
                self._refuse(word, f"the default of {name} is no {kind}: {shown(text.strip())}")
        return found

    def _check(self) -> None:
        if include := re.search(r"#\s*include\b", self._code):
            self._refuse(
                include, "a mutation cannot #include, since a GPU's compiler has no headers"
            )
        if not re.search(r"\bmutate\s*\(", self._code):
            raise InputError(
                f"{self.name} must define template <class Particle> DEVICE void mutate(Particle& p)"
            )
        self.declarations  # noqa: B018 (a faulty declaration is refused now)
        for draw in _unordered_draws(self._code):
            text = (
                f"{self._place(draw)}: C++ leaves the order of these two random numbers open, so "
                "backends may give different tours. Draw each in a statement of its own."
            )
            announce(WarningText(text, "unordered-draws"))

    def _place(self, match: re.Match[str]) -> str:
        line = self._code.count("\n", 0, match.start()) + 1
        return f"{self.name}:{line}"

    def _refuse(self, match: re.Match[str], cause: str) -> NoReturn:
        raise InputError(f"{self._place(match)}: {cause}")


def names_mutation(strategy: Any) -> bool:
    """Say whether a strategy is the path of a mutation's file."""
    is_text = isinstance(strategy, str) and strategy.lower().endswith(SUFFIXES)
    return is_text or isinstance(strategy, os.PathLike)


def _unordered_draws(code: str) -> Iterator[re.Match[str]]:
    """Find each random draw that follows another in one expression, with nothing to order them."""
    open_brackets: list[str] = []
    draws = 0
    for token in DRAWS_AND_PUNCTUATION.finditer(code):
        text = token[0]
        if text.startswith("."):
            is_argument = any(bracket.startswith(".") for bracket in open_brackets)  # drawn first
            if not is_argument and (draws := draws + 1) == 2:
                yield token
        if text.endswith(("(", "[")):
            open_brackets.append(text)
        elif text in (")", "]"):
            is_condition = open_brackets and open_brackets.pop().startswith(("if", "for", "while"))
            draws = 0 if is_condition else draws
        elif text != "," or not open_brackets:
            draws = 0
