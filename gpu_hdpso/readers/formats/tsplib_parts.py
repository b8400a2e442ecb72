"""Split a file in TSPLIB's style into its keywords and sections."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from gpu_hdpso.errors import InputError, shown

KEYWORD = re.compile(
    r"^[^\S\n]*(?:(?P<section>\w+_SECTION|EOF)\b[^\S\n]*:?"
    r"|(?P<key>[A-Z]\w*(?=[^\S\n]*[:=])|NAME\b|TYPE\b|COMMENT\b|DIMENSION\b|EDGE_WEIGHT_\w+)"
    r"[^\S\n]*[:=]?(?P<value>.*))",
    re.M | re.I,
)


@dataclass(frozen=True)
class Part:
    """A keyword's value or a section's body, and the line on which it begins."""

    name: str
    text: str
    line: int

    @property
    def word(self) -> str:
        return (self.text.upper().split() or [""])[0]

    def lines(self) -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(self.text.split("\n"), self.line):
            if words := line.partition("#")[0].split():
                yield number, words

    def integers(self) -> list[tuple[int, int]]:
        """Yield (line, value) up to the closing -1."""
        found: list[tuple[int, int]] = []
        for line, words in self.lines():
            for word in words:
                if word == "-1":
                    return found
                found.append((line, whole(word, line)))
        return found


@dataclass
class Document:
    parts: dict[str, Part] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> Document:
        document = cls()
        line = 1
        counted = 0
        matches = KEYWORD.finditer(text)
        match = next(matches, None)
        while match and (name := (match["section"] or match["key"]).upper()) != "EOF":
            following = next(matches, None)
            line = line + text.count("\n", counted, match.start())
            counted = match.start()
            end = following.start() if following else len(text)
            body = text[match.end() : end] if match["section"] else match["value"].strip()
            earlier = document.parts.setdefault(name, Part(name, body, line))
            essential = match["section"] or name.startswith(("TYPE", "DIMENSION", "EDGE_WEIGHT"))
            if essential and earlier.text != body:
                raise InputError(f"{name} is given twice, on lines {earlier.line} and {line}")
            match = following
        return document

    def need(self, name: str) -> Part:
        if name not in self.parts:
            raise InputError(f"this TSPLIB file has no {name}")
        return self.parts[name]


def whole(word: str, line: int) -> int:
    if word.isdecimal() and len(word) < 18:
        return int(word)
    if not re.fullmatch(r"\+?[0-9]{1,18}(\.0*)?", word):
        raise InputError(f"{shown(word)} on line {line} is not a whole number")
    return int(word.partition(".")[0])
