"""A user's own part of the swarm: its source, and what the source defines and declares."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from gpu_hdpso.errors import InputError, naming, shown
from gpu_hdpso.search.parameters import Parameter, checked_values
from gpu_hdpso.search.registry import METHODS
from gpu_hdpso.warning import WarningText, announce

SUFFIXES = (".cuh", ".cu", ".h", ".hpp", ".cpp")
# The first members of the particle in kernels/swarm/own_particle.cuh. Released files may have given
# any other name to a parameter, which then hides a later member.
MEMBERS = (
    "cities",
    "neighbours",
    "iteration",
    "random",
    "uniform",
    "city",
    "place",
    "own_best",
    "global_best",
    "weight",
    "neighbour",
    "swap",
    "reverse",
    "move",
)
COMMENTS_AND_STRINGS = re.compile(r'//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"', re.S)
DECLARATION = re.compile(r"\w+\s*\(\s*(\w+)\s*,\s*([A-Za-z]\w*)\s*,([^()]*)\)", re.A)
KINDS = {"PARAMETER": ("int", "double"), "STATE": ("int", "i64", "double")}
HOOKS = ("guide", "fly", "mutate")
ITERATIONS = "iterations"  # a source that reads it has it as a parameter, so that a replay keeps it
DRAWS_AND_PUNCTUATION = re.compile(
    r"(?:\.\s*(?:random|uniform)|\b(?:if|for|while))\s*\(|&&|\|\||[][(){};,?]|(?<!:):(?!:)"
)


@dataclass(frozen=True)
class Mutation:
    """C++ source that runs inside the paper's swarm, in the place of its mutation, its motion or
    its topology.

    Give it wherever a strategy goes. The path of a `.cuh` file works there too. The manual's page
    on own methods lists what the particle can do.

    Attributes:
        source: It defines `template <class Particle> DEVICE void mutate(Particle& p)`, or in that
            form `void fly` or `int guide`, or several of them.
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
        return checked_values(self.declarations, given)

    @cached_property
    def _code(self) -> str:
        """The source without comments and strings, on the same lines."""
        return COMMENTS_AND_STRINGS.sub(lambda text: " " + "\n" * text[0].count("\n"), self.source)

    @cached_property
    def declarations(self) -> dict[str, Parameter]:
        found = self._declared("PARAMETER", ())
        if self.reads_budget:
            found[ITERATIONS] = Parameter("int", 0, 0)
        return found

    @cached_property
    def states(self) -> dict[str, Parameter]:
        """The numbers that each particle keeps, with their first values."""
        return self._declared("STATE", self._declared("PARAMETER", ()))

    @cached_property
    def reads_budget(self) -> bool:
        is_own = ITERATIONS in self._declared("PARAMETER", ()) or ITERATIONS in self.states
        return not is_own and bool(re.search(rf"(\.|->)\s*{ITERATIONS}\b", self._code))

    @cached_property
    def calls_nearest(self) -> bool:
        return bool(re.search(r"(\.|->)\s*nearest\s*\(", self._code))

    @cached_property
    def hooks(self) -> tuple[str, ...]:
        """The functions that the swarm calls. One that the source calls itself is only a helper."""
        uses = {name: re.findall(rf"(?<![.\w]){name}\s*[(<]", self._code) for name in HOOKS}
        is_hook = {name: len(own) == 1 for name, own in uses.items()} | {"mutate": uses["mutate"]}
        return tuple(name for name in HOOKS if is_hook[name])

    def _declared(self, macro: str, taken: Container[str]) -> dict[str, Parameter]:
        found: dict[str, Parameter] = {}
        kinds = KINDS[macro]
        for word in re.finditer(rf"\b{macro}\s*\(", self._code):
            declaration = DECLARATION.match(self._code, word.start())
            if not declaration or declaration[1] not in kinds:
                self._refuse(word, f"write {macro}({' or '.join(kinds)}, a name, a default number)")
            kind, name, text = declaration.groups()
            if name in found or name in MEMBERS or name in taken:
                self._refuse(word, f"the particle has a member called {name} already")
            try:
                default = float(text) if kind == "double" else int(text)
                Parameter(kind, default).checked(name, default)
            except ValueError:
                self._refuse(word, f"the default of {name} is no {kind}: {shown(text.strip())}")
            found[name] = Parameter(kind, default)
        return found

    def _check(self) -> None:
        if include := re.search(r"#\s*include\b", self._code):
            self._refuse(
                include, "a mutation cannot #include, since a GPU's compiler has no headers"
            )
        if not self.hooks:
            raise InputError(
                f"{self.name} must define template <class Particle> DEVICE void "
                "mutate(Particle& p), or in that form void fly or int guide"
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
            if not is_argument:
                draws += 1
                if draws == 2:
                    yield token
        if text.endswith(("(", "[")):
            open_brackets.append(text)
        elif text in (")", "]"):
            is_condition = open_brackets and open_brackets.pop().startswith(("if", "for", "while"))
            draws = 0 if is_condition else draws
        elif text != "," or not open_brackets:
            draws = 0
