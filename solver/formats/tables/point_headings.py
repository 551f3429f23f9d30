"""What the headings of a table of points mean.

A heading is a quantity (`northing`, `height`) with qualifiers (`error`, `ellipsoidal`, `min`, `W`)
in any order. A word that is not known makes the whole heading unknown, so that `antenna height` is
no height, unless it stands in brackets or names a datum.
"""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

from solver.core import InputError
from solver.formats.tables.exports import with_idle_columns
from solver.formats.tables.headings import (
    UNIT_SIZES_M,
    Heading,
    alias_index,
    bracketed_words,
    heading_words,
    take_packing,
    take_unit,
)
from solver.formats.tables.uncertainty import SIGMA_WORDS, UNCERTAINTY_ALIASES

TEXT_COLUMNS = (
    "station", "id", "code", "description", "system", "grid_system", "frame", "height_reference",
    "zone", "unit", "verdict", "role", "held", "latitude_hemisphere", "longitude_hemisphere",
)  # fmt: skip
NAME_COLUMNS = ("station", "id", "code")
ANGLES = ("latitude", "longitude")
SECOND_ANGLES = ("second_latitude", "second_longitude")  # where a table gives the angles twice
PLAN_COLUMNS = ("x", "y", *ANGLES, "easting", "westing", "northing", "southing")
HEIGHT_COLUMNS = ("ellipsoidal_height", "orthometric_height", "height", "z")
# Every column that gives a position, or a part of one.
POSITION_COLUMNS = (
    *PLAN_COLUMNS,
    *HEIGHT_COLUMNS,
    "geoid_height",
    *SECOND_ANGLES,
    *(f"{angle}_{part}" for angle in ANGLES for part in ("min", "sec", "hemisphere")),
    *(f"grid_{name}" for name in ("ellipsoidal_height", "x", "y", "z", *ANGLES)),
)

# Headings that are known as a whole.
_WHOLE = alias_index(
    {
        "station": "name site point points mark marker pt pnt stn sta stationname pointname ptname "
        "sitename markname markername monument benchmark designation label nom nomdupoint punkt "
        "punktname punto nombre vertice estacion ponto nome estacao naam punt namn navn piste bod "
        "nazwa 점명 측점 측점명 기준점명 点名 點名 名称 基準点名 пункт название имя",
        "id": "p no nr num number stationid pointid pointno pointnr pointnumber ptno ptid ptnum "
        "siteid markid marknumber stationno stationnumber pid punktnummer punktnr pktnr pnr numero "
        "fid objectid matricule puntnummer cislobodu 점번호 번호 点号 点番号 номер",
        "code": "sitecode stationcode pointcode featurecode geodeticcode codigo",
        "description": "d desc descr rawdescription fulldescription remark remarks comment "
        "comments note notes beschreibung bemerkung descripcion descricao 비고",
        "system": "crs srs srid epsg epsgcode coordinatesystem csname",
        "frame": "datum referenceframe horizontaldatum",
        "height_reference": "verticaldatum heightdatum heighttype heightsystem",
        "zone": "utmzone mgazone fuso huso",
        "held": "fixed fix hold constrained",
        "unit": "units linearunit linearunits",
        "epoch": "t0 refepoch referenceepoch coordinateepoch epoque epoche epoca",
        **dict.fromkeys(("grid_system", "verdict", "role"), ""),
        **{f"grid_{name}": "" for name in ("ellipsoidal_height", "x", "y", "z", *ANGLES)},
        "ellipsoidal_height": "hae hell hel eht elhgt ellh ellht ellhgt "
        "타원체고 楕円体高 大地高 椭球高",
        "orthometric_height": "hmsl horth hortho rl reducedlevel 표고 정표고 標高 正常高 正高 高程 "
        "normalhöhe gebrauchshöhe",
        "geoid_height": "undulation geoidundulation geoidsep geoidseparation separation nvalue "
        "geoidht geoidhgt geoid ondulation 지오이드고 ジオイド高",
        **UNCERTAINTY_ALIASES,
        "latitude_min": "latm",
        "longitude_min": "lonm longm",
        "sigma_east": "se sde stde sige",
        "sigma_north": "sn sdn stdn",
        "sigma_up": "su sdu stdu sigu sv sdv stdv sigv vrms vsdv vacc cq1d",
        "sigma_h": "sh sdh stdh sigh",
        "sigma_horizontal": "shz sdhz hrms hsdv hacc cq2d",
        **{f"v{axis}": f"{axis}dot" for axis in "xyz"},
        "velocity_east": "ve",
        "velocity_north": "vn",
        "velocity_up": "vu vh vup",
    }
)
_QUANTITIES = alias_index(
    {
        "latitude": "lat phi breite latitud latitudine breedte szerokość 위도 緯度 纬度 широта",
        "longitude": "lon long lng lambda länge longitud longitudine lengte długość 경도 経度 经度 "
        "долгота",
        "easting": "east eastings rechtswert rechts ostwert ost øst este est leste oost itä 东坐标",
        "northing": "north northings hochwert hoch nordwert nord norte noord pohjoinen 北坐标",
        "westing": "west westings ouest oeste",
        "southing": "south southings sud sur sul",
        "height": "ht hgt heights alt altitude altura altitud höhe hauteur hoogte höjd høyde højde "
        "korkeus altezza quota výška wysokość 높이 высота up vertical vert vt",
        "elevation": "elev el level cota cote elevacion отметка",
        "horizontal": "horiz hor hz plan 2d lateral",
    }
)
_LETTERS = {
    "e": "easting", "n": "northing", "w": "westing", "s": "southing", "h": "height", "u": "height",
    "v": "vertical", "x": "x", "y": "y", "z": "z",
}  # fmt: skip
_QUALIFIERS = alias_index(
    {
        "sigma": f"{SIGMA_WORDS} error err rms rmse accuracy acc precision prec uncertainty unc "
        "dev deviation stdabw genauigkeit ecart desvio",
        "velocity": "vel velocities rate vitesse",
        "ellipsoidal": "ell ellip ellips ellipse ellipsoid ellipsoidale ellipsoidique "
        "ellipsoidisch ellipsoidische ellipsoide "
        "elipsoidal ellissoidica geometric geometrica hae",
        "orthometric": "ortho orth orthom orthometrique orthometrische ortometrica normal sea msl "
        "amsl asl masl geoid nn nhn nap odn aod ahd taw bpv navd ngvd cgvd nzvd ngf ign dhhn egm "
        "evrf dvr lhn snm msnm slm newlyn",
        "deg": "degree degrees dd d grados graus gradi 도 度",
        "min": "mins minute minutes minuten minutos 분 分",
        "sec": "secs second seconds sekunden segundos arcsec 초 秒",
        "hemisphere": "hem hemi hemis dir direction ns ew",
        "positive": "pos",
        "negative": "neg",
        # Words that add nothing.
        "any": "grid coord coords coordinate coordinates coordonnee coordenada koordinate "
        "좌표 座標 坐标 value decimal dec "
        "geodetic geographic geocentric cartesian ecef global local known "
        "published adjusted final control point above mean is in of de per yr year a an standard "
        "type gps gnss wgs nad etrs etrf itrf igs utm osgb gda mga sirgas rgf csrs grs zone "
        "lambert spc state plane rd lv tm",
    }
)
_SEA_LEVEL_DATUM = re.compile(
    r"(navd|ngvd|cgvd|nzvd|ign|dhhn|egm|evrf|dvr|nn|rh|lhn|ln|ahd|geoid|n)\d{2,4}[a-z]?"
)
# Multiples of a standard deviation that hold 95%, along one axis and in the plane.
_SIGMAS_95 = {1: 1.96, 2: 2.4477}


def point_headings(texts: Sequence[str]) -> list[Heading]:
    """A row of headings. Some get their meaning from their neighbours."""
    headings = _tell_h_from_capital_h([_explained(text.strip()) for text in texts])
    angle = last = ""
    for place, heading in enumerate(headings):
        if part := _part_of_angle(heading, angle, last, headings):
            headings[place] = heading = Heading(heading.text, part)
        elif heading.column.startswith("_"):
            headings[place] = heading = Heading(heading.text)
        last = heading.column
        angle = last.partition("_")[0] if last.startswith(ANGLES) else ""
    return _with_names(with_idle_columns(_prefer_decimal_degrees(_grid_unless_twice(headings))))


def has_plan_columns(columns: Collection[str]) -> bool:
    pairs = (
        (("x",), ("y",)),
        (ANGLES[:1], ANGLES[1:]),
        (("easting", "westing"), ("northing", "southing")),
    )
    return any(all(any(c in columns for c in side) for side in pair) for pair in pairs)


def _explained(text: str) -> Heading:
    """With the words in its brackets that are not known, where they could change a number."""
    heading = _point_heading(text)
    if not heading.column or heading.column in (*TEXT_COLUMNS, "epoch"):
        return heading
    strange = [word for word in bracketed_words(text) if _sort_words([word], set()) is None]
    return heading._replace(unexplained=" ".join(strange))


@lru_cache(maxsize=4096)
def _point_heading(text: str) -> Heading:
    """A part of an angle that does not say of which has the column `_min`, `_sec` or the like."""
    if len(text) > 120 or text.upper() == "S/N":  # a serial number, and no sigma
        return Heading(text)
    spelt = re.sub(r"[°º]\s*['′][\s'\"″]*", " dms ", re.sub(r"(?i)\bn ?[°º]", "no ", text))
    for sign, word in (("[°º]", "deg"), ("[\"″]|''", "sec"), ("['′]", "min")):
        spelt = re.sub(rf"(?:{sign})(?!s)", f" {word} ", spelt)
    words, packing = take_packing(heading_words(spelt))
    words, unit = take_unit(words)
    before_brackets = heading_words(re.split(r"[(\[]", text)[0])
    if column := _WHOLE.get("".join(words)) or _WHOLE.get("".join(before_brackets)):
        return Heading(text, column, unit, sigmas=_sigmas(text, column))
    meaning = _sort_words(words, set(heading_words(" ".join(re.findall(r"[(\[].*", spelt)))))
    if meaning is None:
        return Heading(text, _WHOLE.get("".join(heading_words(text)), ""))
    quantities, qualifiers = meaning
    if "sigma" in qualifiers or "velocity" in qualifiers:
        column = _derived_column(quantities, qualifiers, "h" in words)
        unit = unit or next((name for name in ("sec", "deg") if name in qualifiers), "")
        return Heading(text, column, unit, sigmas=_sigmas(text, column))
    if angles := [name for name in ANGLES if name in quantities]:
        if len(angles) > 1 or {"height", "elevation"} & set(quantities):
            return Heading(text)
        return _angle_heading(text, angles[0], packing or unit, quantities, qualifiers)
    return Heading(text, _plain_column(quantities, qualifiers), unit)


def _sort_words(words: list[str], bracketed: set[str]) -> tuple[list[str], set[str]] | None:
    """The quantities, whole words before letters, and the qualifiers. None for a strange word."""
    quantities, letters, qualifiers = [], [], set()
    for word in (part for whole in words for part in _unglued(whole)):
        if word in _QUANTITIES:
            quantities.append(_QUANTITIES[word])
        elif word in _LETTERS:
            letters.append(_LETTERS[word])
        elif word in _QUALIFIERS:
            qualifiers.add(_QUALIFIERS[word])
        elif _SEA_LEVEL_DATUM.fullmatch(word):
            qualifiers.add("orthometric")
        elif word not in bracketed and not re.search(r"\d\d|^\d", word):  # as datums' names have
            return None
    return quantities + letters, qualifiers


def _unglued(word: str) -> list[str]:
    """`latdeg` and `sigmae` as two words."""
    known = (_QUANTITIES, _QUALIFIERS, _LETTERS)
    if word.endswith("s") and (len(word) > 5 or _QUALIFIERS.get(word[:-1]) == "any"):
        # `Values` and `Latitudes` are plurals, and have nothing to do with the south.
        word = word[:-1] if not any(word in words for words in known) else word
    if not any(word in words for words in known):
        for cut in range(1, len(word)):
            parts = [word[:cut], word[cut:]]
            long_enough = max(map(len, parts)) >= 3 or "sd" in parts or not word.isascii()
            if long_enough and all(any(part in words for words in known) for part in parts):
                return parts
    return [word]


def _derived_column(quantities: list[str], qualifiers: set[str], lone_h: bool) -> str:
    """Of an uncertainty or a velocity."""
    if {"sigma", "velocity"} <= qualifiers:
        return ""
    kind = "sigma" if "sigma" in qualifiers else "velocity"
    if not quantities:
        return "sigma" if kind == "sigma" and "ellipsoidal" not in qualifiers else ""
    first = quantities[0]
    if first in ("x", "y", "z"):
        return kind[0] + first
    if kind == "sigma" and lone_h and quantities == ["height"]:
        return "sigma_h"
    sides = {
        "east": ("easting", "westing", "longitude"),
        "north": ("northing", "southing", "latitude"),
        "up": ("height", "elevation", "vertical"),
        "horizontal": ("horizontal",),
    }
    side = next(side for side, names in sides.items() if first in names)
    if kind == "velocity" and first in ("westing", "southing", "horizontal"):
        return ""
    return f"{kind}_{side}"


def _sigmas(text: str, column: str) -> float:
    if re.search(r"(?<!\d)95(?!\d)", text):
        return _SIGMAS_95[2 if column == "sigma_horizontal" else 1]
    multiple = re.search(r"(?<![\d.])([23])[ -]?(σ|sig|sd)", text, re.IGNORECASE)
    return float(multiple[1]) if multiple else 1.0


def _angle_heading(
    text: str, angle: str, unit: str, quantities: list[str], qualifiers: set[str]
) -> Heading:
    for part in ("min", "sec", "hemisphere"):
        if part in qualifiers and not (part == "hemisphere" and "deg" in qualifiers):
            return Heading(text, f"{angle}_{part}")
    unit = unit or ("deg" if "deg" in qualifiers else "")
    return Heading(text, angle, unit, _hemisphere(text, angle, quantities))


def _hemisphere(text: str, angle: str, quantities: list[str]) -> str:
    """`W` from `Longitude W`; `+W` from `positive west`, `+W -E` or `E- W+`; else empty."""
    ahead, behind = ("northing", "southing") if angle == "latitude" else ("easting", "westing")
    back = behind[0].upper()
    hyphenless = re.sub(r"(?<=\w)[-_](?=\w)| - ", " ", text).upper().replace("−", "-")
    tokens = re.findall(r"[+-]|\b(?:POS|NEG|NORTH|SOUTH|EAST|WEST|[NSEW]\b)", hyphenless)
    marks = "".join({"POS": "+", "NEG": "-"}.get(token, token[0]) for token in tokens)
    # Signs stand either all before their letters or all after them.
    if pair := re.match(r"([+-])([NSEW])", marks):
        sign, letter = pair.groups()
    elif pair := re.search(r"([NSEW])([+-])", marks):
        letter, sign = pair.groups()
    else:
        return back if behind in quantities and ahead not in quantities else ""
    return f"+{back}" if (sign == "+") == (letter == back) else ""


def _plain_column(quantities: list[str], qualifiers: set[str]) -> str:
    if not quantities or set(quantities) in ({"northing", "southing"}, {"easting", "westing"}):
        parts = [part for part in ("min", "sec", "hemisphere") if part in qualifiers]
        if parts or quantities:
            return f"_{parts[0] if parts else 'hemisphere'}"
        kinds = [kind for kind in ("ellipsoidal", "orthometric") if kind in qualifiers]
        return f"{kinds[0]}_height" if len(kinds) == 1 else ""
    first = quantities[0]
    if first in ("height", "elevation", "z") and "ellipsoidal" in qualifiers:
        return "ellipsoidal_height"
    if first == "elevation" or (first in ("height", "z") and "orthometric" in qualifiers):
        return "orthometric_height"
    return "" if first in ("horizontal", "vertical") else first


def _tell_h_from_capital_h(headings: list[Heading]) -> list[Heading]:
    """Side by side, `h` is above the ellipsoid and `H` above the geoid."""
    kinds = {"h": "ellipsoidal_height", "H": "orthometric_height"}
    letters = [re.split(r"[\W_]", h.text)[0] if h.column == "height" else "" for h in headings]
    if not set(kinds) <= set(letters):
        return headings
    return [
        heading._replace(column=kinds.get(letter, heading.column))
        for heading, letter in zip(headings, letters, strict=True)
    ]


def _part_of_angle(heading: Heading, angle: str, last: str, row: Sequence[Heading]) -> str:
    """The column of `Min`, `Lat S` or `N/S`, which follows that of an `angle` or of its parts."""
    letters = "".join(heading_words(heading.text))
    if heading.column == "_hemisphere":
        for name, pairs in zip(ANGLES, (("ns", "sn"), ("ew", "we")), strict=True):
            if letters in pairs and any(other.column == name for other in row):
                return f"{name}_hemisphere"
    if not angle:
        return ""
    if heading.column.startswith("_"):
        return angle + heading.column
    if heading.column == angle or letters in ("m", "mm", "s", "ss"):
        if last == angle and letters.endswith("m"):
            return f"{angle}_min"
        if (
            last == f"{angle}_min"
            and letters.endswith("s")
            and not letters.endswith(("latns", "dens"))
        ):
            return f"{angle}_sec"
        if letters.endswith(("ns", "ew")):
            return f"{angle}_hemisphere"
    return ""


def _prefer_decimal_degrees(headings: list[Heading]) -> list[Heading]:
    """Lists often give an angle twice, in degrees and in degrees, minutes and seconds."""
    decimal = {h.column for h in headings if h.column in ANGLES and h.unit not in ("dms", "dm")}
    return [
        h._replace(column=f"second_{h.column}")
        if h.column in decimal and h.unit in ("dms", "dm")
        else h
        for h in headings
    ]


def _grid_unless_twice(headings: list[Heading]) -> list[Heading]:
    """`Grid X` is X, except in gpsbp's own lists, which give the frame's X beside it."""
    columns = {heading.column for heading in headings}
    return [
        h._replace(column=h.column[5:])
        if h.column.startswith("grid_")
        and h.column[5:] not in columns
        and h.column != "grid_system"
        else h
        for h in headings
    ]


def _with_names(headings: list[Heading]) -> list[Heading]:
    """Where no column is known to name the points, a first one that is not understood does."""
    if headings and not headings[0].column and not any(h.column in NAME_COLUMNS for h in headings):
        return [Heading(headings[0].text or "column 1", "id"), *headings[1:]]
    return headings


def names_sea_level(text: str) -> str:
    """The words of a title that put heights above sea level; empty if it has none."""
    words = " ".join(heading_words(text))
    named = r"(?:mean )?sea level|orthom\w+|a?msl|ahd|odn|nhn|nn|nap|ngf|m?snm|slm"
    named += rf"|(?!n\d){_SEA_LEVEL_DATUM.pattern}"
    found = re.search(rf"\b(?:{named})\b|표고|標高|海拔|балтииск\w+", words)
    return found[0] if found and not re.search(r"\bell?ips", words) else ""


def names_other_datum(text: str) -> bool:
    """Whether a heading of heights names a datum, such as `KVD1964`, that is not known."""
    names = re.findall(r"\b([a-z]{2,})\d\d", " ".join(heading_words(text)))
    return any(name not in _QUALIFIERS and name not in _QUANTITIES for name in names)


class HeightsOption(NamedTuple):
    """What the user says of a table's heights."""

    orthometric: bool | None = None
    unit: str = ""


def parse_heights(text: str) -> HeightsOption:
    """From `sea level`, `ellipsoidal`, `ft`, `orthometric US ft` or the like."""
    words, unit = take_unit(heading_words(text))
    column = _point_heading(" ".join(words)).column if words else "height"
    kinds = {"height": None, "ellipsoidal_height": False, "orthometric_height": True}
    if column not in kinds or unit not in ("", "ft", *UNIT_SIZES_M):
        raise InputError(
            "Unknown heights",
            f"'{text}' is not a kind or a unit of heights.",
            "Write ellipsoidal or sea level, or m, ft or US ft, or one of each.",
        )
    return HeightsOption(kinds[column], unit)
