"""Read a dict that holds an instance among other things: a depot, names, a crs, settings."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.problem.account import Part, harmless, unexplained, used
from gpu_hdpso.problem.distances.crs import crs_name
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.data.records import flattened, is_list
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.text.headers import RULES, names_coordinates, names_ends, role_of, rule_of
from gpu_hdpso.readers.text.words import WORDS, mentions

Reader = Callable[[Any, Hints], Instance]
ABOUT_THE_MAP = WORDS["about the map"]


def read_wrapper(mapping: Mapping[Any, Any], hints: Hints, read: Reader) -> Instance:
    main = _main_keys(mapping)
    account = [used(_key(key), "the data") for key in main]
    body = mapping[main[0]]
    rest = {key: value for key, value in mapping.items() if key not in main}
    items = [*body.values()] if isinstance(body, Mapping) else [i for k in main for i in mapping[k]]
    depots: dict[Any, Any] = {}
    for key, value in list(rest.items()):
        if mentions(str(key), "depot") and (place := _as_item(key, value, items[0])) is not None:
            account.append(used(_key(key), "a place"))
            depots |= {} if value in [mapping[other] for other in depots] else {key: place}
            del rest[key]
    if isinstance(body, Mapping):
        body = {**depots, **body}
    else:
        body = _qualified([*depots.values(), *items], rest, account)
    is_matrix = _is_square(body) and _names_costs(main[0]) and not hints.layout
    instance = read(body, replace(hints, layout="matrix") if is_matrix else hints)
    for key, value in rest.items():
        title = str(key).removesuffix("s")
        fits = is_list(value) and len(value) == instance.cities
        is_labels = fits and role_of(title) in ("name", None) and not rule_of(title)
        if is_labels and not instance.names and all(isinstance(name, str) for name in value):
            instance = replace(instance, names=tuple(value))
            account.append(used(_key(key), "names"))
        else:
            account.append(leftover_key(key, value, instance.cities))
    return instance.with_account(*account)


def leftover_key(key: Any, value: Any, cities: int) -> Part:
    name = _key(key)
    title = str(key)
    if mentions(title, "several") and (len(value) if is_list(value) else value) not in (0, 1, None):
        if not isinstance(value, str | Mapping):
            return unexplained(name, "it may ask for several tours, and one is made")
    elif mentions(title, "crs", "one way", "scale") and value not in (None, 0, ""):
        return unexplained(name, "it may change the numbers, which are taken as they stand")
    rule = rule_of(title) or rule_of(title.removesuffix("s"))
    if rule and is_list(value) and len(value) in (cities, cities - 1) and len(value) > 1:
        return unexplained(name, RULES[rule])
    if title.lower() in ABOUT_THE_MAP or not (is_list(value) or isinstance(value, Mapping)):
        return harmless(name, "it describes the whole")
    is_depot = mentions(title, "depot")
    is_for_each = is_list(value) and len(value) == cities and not (is_depot or _is_square(value))
    if is_for_each and all(map(_is_label, value)):
        return harmless(name, "it describes each place")
    if is_for_each:
        return unexplained(name, "if it holds a rule, move each entry into its place's record")
    if _holds_places(value) or _is_square(value) or (is_depot and len(value) > 1):
        return unexplained(name, "it may hold places or costs; if so, move them into the list")
    return unexplained(name, "nothing that it lists is used" if _has_a_list(value) else "")


def _is_label(entry: Any) -> bool:
    if isinstance(entry, Mapping):
        return all(role_of(str(key)) in ("id", "name") for key in entry)
    return isinstance(entry, str)


def _has_a_list(value: Any, depth: int = 4) -> bool:
    if isinstance(value, Mapping):
        return bool(depth) and any(_has_a_list(part, depth - 1) for part in value.values())
    return is_list(value) and len(value) > 0


def _main_keys(mapping: Mapping[Any, Any]) -> list[Any]:
    """Pick the keys of the costs if there are any, and else of all lists of places."""
    lists = {
        key: v for key, v in mapping.items() if is_list(v) and len(v) and key not in ABOUT_THE_MAP
    }
    tables = {key: v for key, v in lists.items() if is_list(v[0]) or isinstance(v[0], Mapping)}
    titles = {key: list(flattened(v[0])) for key, v in tables.items() if isinstance(v[0], Mapping)}
    matrices = [k for k, v in tables.items() if _is_square(v) and (len(v) > 3 or _names_costs(k))]
    places = [key for key in titles if names_coordinates(titles[key])]
    arcs = [key for key in titles if names_ends(titles[key]) and key not in places]
    rows = [key for key in tables if key not in titles and not mentions(str(key), "depot")]
    inner = [key for key, value in mapping.items() if _has_parts(value)]
    if places and not (matrices or arcs):
        return sorted(places, key=lambda key: not mentions(str(key), "depot"))
    for keys in (matrices[:1], arcs, list(tables), rows, inner):
        if len(keys) == 1:
            return keys
    raise InputError(
        "it is no GeoJSON, matrix reply, list of records or dict of name to point; its keys are "
        + shown(", ".join(map(str, list(mapping)[:10])), 200)
    )


def _as_item(key: Any, value: Any, model: Any) -> Any:
    """Put a depot in the form of the list's own items, or returns None if it cannot be."""
    if is_list(model) and is_list(value):
        return value if 0 < len(value) == len(model) <= 3 and not is_list(value[0]) else None
    if not (isinstance(model, Mapping) and isinstance(value, Mapping)):
        return None
    ours = flattened(value)
    theirs = flattened(model)
    has_point = any(is_list(ours[key]) for key in ours.keys() & theirs.keys())
    if not (has_point or names_coordinates(list(ours))):
        return None
    labels = [title for title in theirs if role_of(title) == "name"][:1]
    return dict.fromkeys(labels, str(key)) | ours


def _qualified(items: list[Any], rest: dict[Any, Any], account: list[Part]) -> list[Any]:
    """Move a crs or a direction that holds for the whole into each record, as a column."""
    shared: dict[Any, Any] = {}
    has_crs = any(mentions(str(key), "crs") for key in rest)
    if has_crs and all(is_list(item) and len(item) == 2 for item in items):
        items = [{"x": x, "y": y} for x, y in items]
    for key, value in list(rest.items()) if isinstance(items[0], Mapping) else ():
        if mentions(str(key), "crs"):
            shared["crs"] = crs_name(value)
        elif mentions(str(key), "one way", "two way") and isinstance(value, bool):
            shared[key] = value
        else:
            continue
        account.append(used(_key(key), "a column"))
        del rest[key]
    return [{**shared, **item} if shared and isinstance(item, Mapping) else item for item in items]


def _key(key: Any) -> str:
    return f"the key {shown(key)}"


def _names_costs(key: Any) -> bool:
    return role_of(str(key)) == "cost" or "matri" in str(key).lower()


def _is_square(value: Any) -> bool:
    size = len(value) if is_list(value) else 0
    return size > 1 and all(is_list(row) and len(row) == size for row in value)


def _has_parts(value: Any) -> bool:
    parts = value.values() if isinstance(value, Mapping) else ()
    return any(is_list(part) or isinstance(part, Mapping) for part in parts)


def _holds_places(value: Any, depth: int = 4) -> bool:
    if isinstance(value, Mapping):
        titles = list(map(str, value))[:200]
        parts = list(value.values())
        if names_coordinates(titles) or names_ends(titles) or "coordinates" in titles:
            return True
    elif not is_list(value):
        return False
    else:
        parts = list(value)
        if len(parts) == 2 and all(isinstance(x, numbers.Real) for x in parts):
            return depth < 4 or any(x % 1 for x in parts)
    return bool(depth) and any(_holds_places(part, depth - 1) for part in parts[:20])
