"""Read GraphML, as networkx and OSMnx write it."""

import re
from contextlib import suppress
from typing import Any

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.networks.graphs import located, read_edge_attributes
from gpu_hdpso.readers.text.safe_xml import elements

SIGNATURE = re.compile(r"\A\s*(?:<[?!][^>]*>\s*)*<graphml\b")


def read_graphml(text: str, hints: Hints) -> Instance:
    names: dict[str | None, str] = {}
    defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
    edges: list[Any] = []
    nodes = {}
    about = {}
    directed = True
    for line, element in elements(text, ("key", "node", "edge", "data"), ("graph",)):
        if element.tag == "key":
            name = names[element.get("id")] = element.get("attr.name") or element.get("id", "")
            if (default := element.findtext("default")) and element.get("for") in defaults:
                defaults[element.attrib["for"]][name] = _value(default)
        elif element.tag == "graph":
            directed = element.get("edgedefault") != "undirected"
        elif element.tag == "data":
            about[names.get(element.get("key"))] = element.text
        else:
            data = element.findall("data")
            facts = defaults[element.tag] | {
                names.get(d.get("key"), ""): _value(d.text) for d in data
            }
            ends = [element.get(key) for key in ("source", "target")]
            if None in (ends if element.tag == "edge" else [element.get("id")]):
                raise InputError(f"the {element.tag} on line {line} lacks an id")
            if element.tag == "node":
                nodes[element.get("id")] = facts
                continue
            edges.append((*ends, facts))
            if element.get("directed", "true" if directed else "false") == "false":
                edges.append((*ends[::-1], facts))
    return located(read_edge_attributes(nodes, edges, True, "GraphML", hints), nodes, about)


def _value(text: str | None) -> float | None:
    """OSMnx declares its numbers as text. Other text would only fill the memory."""
    with suppress(TypeError, ValueError):
        return float(text)  # type: ignore[arg-type]
    return None
