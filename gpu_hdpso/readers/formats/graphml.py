"""Read GraphML, as networkx and OSMnx write it."""

import re
from contextlib import suppress
from typing import Any

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.networks.graphs import located, read_edge_attributes
from gpu_hdpso.readers.networks.one_way import arcs_in_file, is_one_way_key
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
                defaults[element.attrib["for"]][name] = _value(name, default)
        elif element.tag == "graph":
            directed = element.get("edgedefault") != "undirected"
        elif element.tag == "data":
            about[names.get(element.get("key"))] = element.text
        else:
            data = element.findall("data")
            texts = {names.get(one.get("key"), ""): one.text for one in data}
            facts = defaults[element.tag] | {key: _value(key, text) for key, text in texts.items()}
            ends = [element.get(key) for key in ("source", "target")]
            if None in (ends if element.tag == "edge" else [element.get("id")]):
                raise InputError(f"the {element.tag} on line {line} lacks an id")
            if element.tag == "node":
                nodes[element.get("id")] = facts
                continue
            if element.get("directed", "true" if directed else "false") == "true":
                edges.append((*ends, facts))
            else:
                edges += arcs_in_file(ends[0], ends[1], facts, hints)
    network = read_edge_attributes(nodes, edges, True, "GraphML", hints)
    return located(network, nodes, about, hints)


def _value(name: str, text: str | None) -> float | str | None:
    """OSMnx declares its numbers as text. Most other text would only fill the memory."""
    if name in ("geometry", "from", "to") or is_one_way_key(name):
        return text
    with suppress(TypeError, ValueError):
        return float(text)  # type: ignore[arg-type]
    return None
