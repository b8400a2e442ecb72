"""XML as a stream of small trees, through expat, with no entities and no deep nesting."""

from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from gpu_hdpso.errors import InputError

MAX_DEPTH = 100
CHUNK = 1 << 16


class _Reader:
    """Keeps the elements with the wanted names, and the first of all. Prefixes are dropped."""

    def __init__(self, wanted: Collection[str], opened: Collection[str]) -> None:
        self.wanted, self.opened, self.found = wanted, opened, list[tuple[int, Element]]()
        self.root, self.depth, self.tree_depth, self.line = "", 0, 0, 0
        self.tree: TreeBuilder | None = None
        self.parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self.text, self.refuse_entity

    def feed(self, xml: str | bytes) -> Iterator[None]:
        xml = xml.lstrip()
        try:
            for first in range(0, len(xml) + 1, CHUNK):
                self.parser.Parse(xml[first : first + CHUNK], first + CHUNK > len(xml))
                yield
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError) as error:
            raise InputError(f"it is not valid XML ({error})") from None

    def refuse_entity(self, *_: object) -> None:
        raise InputError(
            f"line {self.parser.CurrentLineNumber} declares an XML entity; none is read"
        )

    def start(self, name: str, attributes: dict[str, str]) -> None:
        name, line = name.rpartition(":")[2], self.parser.CurrentLineNumber
        self.root, self.depth = self.root or name, self.depth + 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"its XML is nested too deeply, on line {line}")
        if self.tree is None and name in self.opened:
            self.found.append((line, Element(name, attributes)))
        if self.tree is None and name in self.wanted:
            self.tree, self.tree_depth, self.line = TreeBuilder(), self.depth, line
        if self.tree is not None:
            self.tree.start(name, attributes)

    def text(self, text: str) -> None:
        if self.tree is not None:
            self.tree.data(text)

    def end(self, name: str) -> None:
        if self.tree is not None:
            element = self.tree.end(name.rpartition(":")[2])
            if self.depth == self.tree_depth:
                self.found.append((self.line, element))
                self.tree = None
        self.depth -= 1


def root_name(xml: str | bytes) -> str:
    reader = _Reader((), ())
    try:
        return next((reader.root for _ in reader.feed(xml) if reader.root), "")
    except InputError:
        if not reader.root:
            raise
        return reader.root


def elements(
    xml: str | bytes, wanted: Collection[str], opened: Collection[str] = ()
) -> Iterator[tuple[int, Element]]:
    """Yields the wanted elements with their lines. Those in `opened` come as opening tags only."""
    reader = _Reader(wanted, opened)
    for _ in reader.feed(xml):
        yield from reader.found
        reader.found.clear()
