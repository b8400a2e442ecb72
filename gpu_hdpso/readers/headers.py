"""What a table's column headers mean."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

GLOBE = ("latitude", "longitude")
COORDINATES = ("x", "y", "z", *GLOBE)
WORDS = {
    "x": "x xcoord xpos posx easting east rechtswert xcoordinate coordx xkoordinate x坐标 x座標",
    "y": "y ycoord ypos posy northing north hochwert ycoordinate coordy ykoordinate y坐标 y座標",
    "z": "z zcoord zpos posz",
    "latitude": "lat lats latt breite breedte bredde szerokosc sirka sirina πλατος leveys lintang",
    "longitude": "lon lons lng long lange laenge lengte lengde dlugosc delka duzina μηκος pituus "
    "bujur",
    "id": "id no nr num number index node key code ref vertex fid objectid uid",
    "name": "name label title city stop site place town location customer",
    "from": "from origin orig source src input inputid start tail von de desde origen origem "
    "origine depart da van fra od откуда 起点 出发地 出発地",
    "to": "to destination dest dst target targetid end head nach ziel vers hasta para destino "
    "destinazione arrivee naar til till do куда 终点 目的地",
    "cost": "cost costs distance dist weight length km kilometers kilometres miles mi meters "
    "metres time duration minutes mins min hours seconds secs price fare distanz entfernung "
    "kosten dauer zeit minuten distancia distanza tiempo temps duree cout costo mesafe "
    "расстояние 距离 距離",
    "other": "postcode postal zip zipcode plz cap cep pin pincode phone tel telephone house "
    "street address demand parcels parcel packages items orders load capacity quantity qty count "
    "volume kg amount total population pop priority rank score rating age year date day ready due "
    "service window profit prize revenue sales elevation altitude menge bedarf gewicht 邮编 "
    "lanes speed maxspeed rotation region district area country state county note notes comment "
    "description remarks email url fax mobile",
}
# These are known inside a word too, as in GPSLatitude.
STEMS = {
    "latitude": "latitud lattitud latitut breitengrad breedtegra breddegrad breddgrad leveysast "
    "szelesseg enlem широт 纬度 緯度 北纬 北緯 위도",
    "longitude": "longitud longtitud longitut langengrad laengengrad lengtegra lengdegrad "
    "længdegrad langdgrad pituusast hosszusag boylam долгот довгот "
    "经度 経度 經度 东经 東経 東經 경도",
}
# Of the roles that a header's words have, the first here holds: "stop lat", "latitude north".
PRECEDENCE = (GLOBE, ("x", "y", "z"), ("cost",), ("other",), ("from", "to"), ("id",), ("name",))


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l").replace("ı", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


ROLES = {_plain(word): role for role, words in WORDS.items() for word in words.split()}
STEM_ROLES = {_plain(stem): role for role, stems in STEMS.items() for stem in stems.split()}


@lru_cache(4096)
def roles_in(text: str) -> tuple[str, ...]:
    """The roles that a header's words name. Brackets are skipped unless they say lat or lon."""
    outside = words_of(re.sub(r"\(.*?\)|\[.*?\]", " ", text[:200]))
    found = []
    for word in words_of(text[:200]):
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


def columns_by_role(header: Sequence[str]) -> dict[str, list[int]]:
    """The columns that best fit each role: "lat" beats "depot lat", and equals are all listed."""
    best: dict[str, tuple[int, list[int]]] = {}
    for column, title in enumerate(header):
        if role := role_of(title):
            words = words_of(re.sub(r"\(.*?\)|\[.*?\]", " ", title[:80]))
            fit = (len(words) == 1) + (role in words)
            if role not in best or fit > best[role][0]:
                best[role] = (fit, [column])
            elif fit == best[role][0]:
                best[role][1].append(column)
    roles = {role: columns for role, (_, columns) in best.items()}
    return roles if set(GLOBE) <= roles.keys() else roles | _twins(header)


# Words for what qualifies the coordinates, the costs or the rows.
TOPICS = {
    "crs": "crs srs srid wkid epsg projection spatialreference",
    "zone": "zone utm huso fuso fuseau zona streifen зона",
    "hemisphere": "hemisphere hemi hem hemisferio halbkugel ns ew dir direction ref cardinal",
    "unit": "unit units uom einheit unite unidad",
    "minutes": "m min mins minute minutes minuten minutos s sec secs second seconds "
    "sekunden segundos",
    "reverse": "reverse reversed rev rcost back backward backwards bwd bw return ba tf opposite "
    "inbound ruck rueck zuruck ruckweg retour vuelta ritorno inverse inverso terug обратно",
    "one way": "oneway directed unidirectional einbahn einbahnstrasse sensunique sentidounico",
    "two way": "twoway bidirectional bidir undirected bothways symmetric",
    "direction": "direction dir directionality richtung sens sentido flow",
    "total": "total totals sum subtotal overall summe gesamt somme suma totale totaal toplam итого "
    "всего 合计 总计 合計",
    "statistic": "average avg mean median min minimum max maximum std stdev count centroid "
    "durchschnitt mittelwert moyenne promedio media gemiddelde среднее 平均",
    "depot": "depot depots home base warehouse origin start end finish destination hub office "
    "garage hotel headquarters hq lager deposito almacen entrepot",
    "switch": "active enabled disabled skip exclude excluded include included deleted cancelled "
    "closed blocked allowed forbidden passable optional",
    "scale": "scale factor multiplier offset sign",
    "several": "instance problem vehicle vehicles salesman salesmen",
}
TOPIC_WORDS = {topic: set(_plain(words).split()) for topic, words in TOPICS.items()}


def mentions(text: str, *topics: str) -> bool:
    words = words_of(text[:200])
    spellings = {*words, "".join(words), *map(str.__add__, words, words[1:])}
    return any(spellings & TOPIC_WORDS[topic] for topic in topics)


def names_coordinates(header: Sequence[str]) -> bool:
    roles = columns_by_role(header).keys()
    return {"x", "y"} <= roles or set(GLOBE) <= roles


def names_ends(header: Sequence[str]) -> bool:
    return {"from", "to"} <= set(end_roles(header))


def end_roles(header: Sequence[str]) -> list[str | None]:
    """Each column's role. Beside a cost, u and v are the ends of an edge."""
    roles = list(map(role_of, header))
    ends = {"u": "from", "v": "to"} if "cost" in roles and {"u", "v"} <= set(header) else {}
    return [ends.get(title, role) for title, role in zip(header, roles, strict=True)]


def globe_order(text: str) -> tuple[str, ...]:
    """Latitude and longitude as a text mentions them, if it mentions both."""
    order = tuple(role for role in roles_in(text) if role in GLOBE)
    return order if len(order) == 2 else ()


def _twins(header: Sequence[str]) -> dict[str, list[int]]:
    """Two headers that differ only in lat against lon, as LATDD and LONGDD do."""
    titles = [_plain(title[:80]) for title in header[:200]]
    for column, title in enumerate(titles):
        for spelling in ("lon", "long", "lng") if "lat" in title else ():
            if (twin := title.replace("lat", spelling)) in titles:
                return {"latitude": [column], "longitude": [titles.index(twin)]}
    return {}


def words_of(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return re.findall(r"[^\W\d_]+|\d+", _plain(text))
