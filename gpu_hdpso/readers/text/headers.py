"""What a table's column headers mean."""

import re
from collections.abc import Sequence
from functools import lru_cache

from gpu_hdpso.readers.text.words import meanings, mentions, plain, words_of

GLOBE = ("latitude", "longitude")
COORDINATES = ("x", "y", "z", *GLOBE)
# Of the roles that a header's words have, the first here holds: "stop lat", "latitude north".
PRECEDENCE = (GLOBE, ("x", "y", "z"), ("cost",), ("other",), ("from", "to"), ("id",), ("name",))
ROLES = meanings("role")
STEM_ROLES = meanings("stem")
BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
RULES = {
    "window": "the route keeps no time windows",
    "service": "time at the stops is not counted",
    "demand": "no load is counted",
    "skills": "any vehicle may serve any stop",
    "prize": "every stop is served",
    "driver": "one route is made for all",
    "day": "one route is made for all days",
    "order": "the stops are put in whatever order is shortest",
    "status": "every row is taken, so delete those that do not count",
}


@lru_cache(4096)
def roles_in(text: str) -> tuple[str, ...]:
    """List the roles that a header's words name. In brackets only lat and lon count."""
    outside = words_of(BRACKETS.sub(" ", text[:200]))
    found = []
    for word in words_of(text):
        stems = sorted((word.index(stem), r) for stem, r in STEM_ROLES.items() if stem in word)
        roles = [role for _, role in stems] or [ROLES.get(word, "")]
        if joined := re.fullmatch("(lat)(?:lon|lng|long)|(?:lon|lng|long)lat", word):
            roles = list(GLOBE if joined[1] else GLOBE[::-1])
        found += [role for role in roles if role in GLOBE or (role and word in outside)]
    return tuple(dict.fromkeys(found))


def role_of(title: str) -> str | None:
    roles = roles_in(title)
    for rivals in PRECEDENCE:
        if held := [role for role in rivals if role in roles]:
            return held[0] if len(held) == 1 else None
    return None


def rule_of(title: str) -> str | None:
    """Name the kind of rule that a header speaks of. An order's id is no order of the stops."""
    rule = next((rule for rule in RULES if mentions(title, f"rule {rule}")), None)
    is_label = rule in ("order", "service") and "id" in roles_in(title)
    return None if is_label or mentions(title, "remark") else rule


def columns_by_role(header: Sequence[str]) -> dict[str, list[int]]:
    """Find the columns that best fit each role: "lat" beats "depot lat", and equals all stay."""
    fits: dict[str, dict[int, int]] = {}
    for column, title in enumerate(header):
        if role := role_of(title):
            words = words_of(BRACKETS.sub(" ", title[:80]))
            fits.setdefault(role, {})[column] = (len(words) == 1) + (role in words)
    roles = {role: [c for c in own if own[c] == max(own.values())] for role, own in fits.items()}
    return roles if set(GLOBE) <= roles.keys() else roles | _paired_titles(header[:200])


def _paired_titles(header: Sequence[str]) -> dict[str, list[int]]:
    """Find titles that mean the globe only together, as ra and dec or LATDD and LONGDD do."""
    titles = [plain(title[:80]) for title in header]
    for column, title in enumerate(titles):
        for spelling in ("lon", "long", "lng") if "lat" in title else ():
            if (twin := title.replace("lat", spelling)) in titles:
                return {"latitude": [column], "longitude": [titles.index(twin)]}
    sky = {
        role: [c for c, title in enumerate(header) if mentions(title, topic)][:1]
        for role, topic in zip(GLOBE, ("declination", "right ascension"), strict=True)
    }
    return sky if all(sky.values()) and sky["latitude"] != sky["longitude"] else {}


def names_coordinates(header: Sequence[str]) -> bool:
    roles = columns_by_role(header).keys()
    return {"x", "y"} <= roles or set(GLOBE) <= roles


def names_ends(header: Sequence[str]) -> bool:
    return {"from", "to"} <= set(end_roles(header))


def end_roles(header: Sequence[str]) -> list[str | None]:
    """Give each column's role. Beside a cost, u and v are the ends of an edge."""
    roles = list(map(role_of, header))
    titles = [title.lower() for title in header]
    ends = {"u": "from", "v": "to"} if "cost" in roles and {"u", "v"} <= set(titles) else {}
    return [ends.get(title, role) for title, role in zip(titles, roles, strict=True)]


def globe_order(text: str) -> tuple[str, ...]:
    """Return latitude and longitude in the text's order, if it mentions both."""
    order = tuple(role for role in roles_in(text) if role in GLOBE)
    return order if len(order) == 2 else ()
