"""What a table's column headers mean."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

WORDS = {
    "x": "x xcoord xpos posx easting east rechtswert",
    "y": "y ycoord ypos posy northing north hochwert",
    "z": "z zcoord zpos posz",
    "latitude": "lat latitude latitud latitudine lattitude breite breitengrad "
    "широта 纬度 緯度 위도",
    "longitude": "lon lng long longitude longitud longitudine longtitude lange langengrad "
    "laengengrad долгота 经度 経度 경도",
    "id": "id no nr num number index node key code ref",
    "name": "name label title city stop site place town location customer",
}
ROLES = {
    unicodedata.normalize("NFKD", word): role
    for role, words in WORDS.items()
    for word in words.split()
}


def columns_by_role(header: Sequence[str]) -> dict[str, list[int]]:
    """The columns that best fit each role: "lat" beats "depot lat", and equals are all listed."""
    best: dict[str, tuple[int, list[int]]] = {}
    for column, text in enumerate(header):
        words = _words(text)
        roles = {ROLES[word] for word in words if word in ROLES}
        if roles & {"x", "y", "z", "latitude", "longitude"}:
            roles.discard("name")  # "stop lat"
        if "id" in roles:
            roles.discard("name")  # "stop id"
        if roles & {"latitude", "longitude"}:
            roles -= {"x", "y"}  # "latitude north"
        for role in roles if len(roles) == 1 else ():
            fit = (len(words) == 1) + (role in words)
            if role not in best or fit > best[role][0]:
                best[role] = (fit, [column])
            elif fit == best[role][0]:
                best[role][1].append(column)
    return {role: columns for role, (_, columns) in best.items()}


def names_coordinates(header: Sequence[str]) -> bool:
    roles = columns_by_role(header).keys()
    return {"x", "y"} <= roles or {"latitude", "longitude"} <= roles


def _words(text: str) -> list[str]:
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", text[:80])  # units
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", plain.casefold())
