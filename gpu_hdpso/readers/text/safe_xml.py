"""Read XML as a stream of small trees, through expat, with no entities and no deep nesting."""

from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element, SubElement
from xml.parsers import expat

from gpu_hdpso.errors import InputError

MAX_DEPTH = 100
CHUNK = 1 << 16


def root_name(xml: str | bytes) -> str:
    """Entities are declared before the root, so this refuses them too."""
    return next(elements(xml, (), None))[1].tag


def elements(
    xml: str | bytes, wanted: Collection[str], opened: Collection[str] | None = ()
) -> Iterator[tuple[int, Element]]:
    """Yield the wanted elements with their lines, and without prefixes. Those in `opened`, which is
    all of them if it is None, come as opening tags only."""
    parser = expat.ParserCreate()
    found = list[tuple[int, Element]]()
    path: list[tuple[int, Element | None]] = [(0, None)]  # the open elements, if they are kept

    def start(name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        line = parser.CurrentLineNumber
        parent = path[-1][1]
        if len(path) > MAX_DEPTH:
            raise InputError(f"its XML is nested too deeply, on line {line}")
        if parent is not None:
            return path.append((line, SubElement(parent, name, attributes)))
        if opened is None or name in opened:
            found.append((line, Element(name, attributes)))
        path.append((line, Element(name, attributes) if name in wanted else None))

    def end(_: str) -> None:
        line, element = path.pop()
        if element is not None and path[-1][1] is None:
            found.append((line, element))

    def text(text: str) -> None:
        if (element := path[-1][1]) is not None and len(element):
            element[-1].tail = (element[-1].tail or "") + text
        elif element is not None:
            element.text = (element.text or "") + text

    def entity(*_: object) -> None:
        raise InputError(f"line {parser.CurrentLineNumber} declares an XML entity; none is read")

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    parser.EntityDeclHandler = entity
    xml = xml.lstrip()
    for first in range(0, len(xml) + 1, CHUNK):
        try:
            parser.Parse(xml[first : first + CHUNK], first + CHUNK > len(xml))
        except (expat.ExpatError, ValueError, LookupError) as error:
            yield from found
            fault = error if isinstance(error, InputError) else f"it is not valid XML ({error})"
            raise InputError(fault) from None
        yield from found
        found.clear()
