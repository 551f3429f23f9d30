"""The header of an observation file, and the header lines that events bring later."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from solver.core import Finding, InputError, Place, Station, is_placeholder, same_name
from solver.formats.encodings import narrow_encoding
from solver.formats.rinex.observation.height_doubts import doubt_on_comment, doubt_on_offset
from solver.formats.rinex.observation.mounting import (
    MOUNTING_LABELS,
    UNALIGNED_COMMENT,
    is_virtual,
    read_mounting,
)
from solver.formats.rinex.observation.unused_lines import doubt_on_unknown_line
from solver.formats.tally import Tally
from solver.formats.text import printable

LABEL_COLUMN = 60
FIELDS_PER_LINE_2 = 5
FIRST_LABEL = "RINEX VERSION / TYPE"
LAST_LABEL = "END OF HEADER"
ALL = ""  # the key of what holds for every system, observable or satellite

# Every label of RINEX 2.11, 3.05 and 4.02. Those that `_Draft` does not use change no value:
# phase shifts and an applied clock offset are already in the observations that follow.
_LABELS = (
    FIRST_LABEL, LAST_LABEL, "PGM / RUN BY / DATE", "COMMENT", "MARKER NAME", "MARKER NUMBER",
    "MARKER TYPE", "OBSERVER / AGENCY", "REC # / TYPE / VERS", "ANT # / TYPE",
    "APPROX POSITION XYZ", "ANTENNA: DELTA H/E/N", "ANTENNA: DELTA X/Y/Z", "ANTENNA: PHASECENTER",
    "ANTENNA: B.SIGHT XYZ", "ANTENNA: ZERODIR AZI", "ANTENNA: ZERODIR XYZ", "CENTER OF MASS: XYZ",
    "WAVELENGTH FACT L1/2", "# / TYPES OF OBSERV", "OBS SCALE FACTOR", "SYS / # / OBS TYPES",
    "SIGNAL STRENGTH UNIT", "INTERVAL", "TIME OF FIRST OBS", "TIME OF LAST OBS",
    "RCV CLOCK OFFS APPL", "SYS / DCBS APPLIED", "SYS / PCVS APPLIED", "SYS / SCALE FACTOR",
    "SYS / PHASE SHIFT", "SYS / PHASE SHIFTS", "GLONASS SLOT / FRQ #", "GLONASS COD/PHS/BIS",
    "LEAP SECONDS", "# OF SATELLITES", "PRN / # OF OBS", "DOI", "LICENSE OF USE",
    "STATION INFORMATION", "CRINEX VERS   / TYPE", "CRINEX PROG / DATE",
)  # fmt: skip
_LABELS_IN_BYTES = {label.encode(): label for label in _LABELS}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
# The Earth's radius runs from 6,357 to 6,384 km; a rough position may lie far above or below.
_RADIUS_RANGE_M = (6.2e6, 6.6e6)
# No pole or mast is this tall: the value is in other units, or a coordinate.
_MAX_ANTENNA_OFFSET_M = 100.0
# RINEX 3.05, table A2: a file of one system is in that system's time unless it says otherwise.
OWN_TIME = {"R": "GLO", "C": "BDT"}
TIME_SYSTEMS = {"GPS": "GPS", "GAL": "GPS", "QZS": "GPS", "IRN": "GPS", "GLO": "GLO"}
TIME_SYSTEMS |= {"UTC": "GLO", "BDT": "BDT", "BDS": "BDT", "GST": "GPS"}


@dataclass(frozen=True)
class Header:
    """What holds for the epochs that follow."""

    version: float = 0.0
    system: str = "G"  # of satellites written without a letter
    time_system: str = "GPS"  # `GPS` (or one steered to it), `GLO` (UTC) or `BDT`
    station: Station = field(default_factory=Station)
    types: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by system
    scales: Mapping[tuple[str, str], int] = field(default_factory=dict)  # by system and type
    wavelength_factors: Mapping[str, tuple[int, int]] = field(default_factory=dict)  # by satellite
    glonass_channels: Mapping[str, int] = field(default_factory=dict)
    doubts: Mapping[str, Finding] = field(default_factory=dict)  # by their label or code

    @property
    def lines_per_record(self) -> int:
        """How many lines one satellite's values take."""
        return -(-len(self.types_of(ALL)) // FIELDS_PER_LINE_2) if self.version < 3 else 1

    def types_of(self, system: str) -> tuple[str, ...]:
        """A system's observation types, in the order of their columns."""
        return self.types.get(ALL if self.version < 3 else system) or self.types.get(ALL, ())

    def scale(self, system: str, name: str) -> int:
        """The factor that stored values of a type have been multiplied by."""
        keys = ((system, name), (system, ALL), (ALL, name), (ALL, ALL))
        return next((self.scales[key] for key in keys if key in self.scales), 1)


def split_label(line: bytes) -> tuple[str, bytes]:
    """A header line's label and what precedes it. The label is empty if it is not a known one."""
    if label := _LABELS_IN_BYTES.get(line[LABEL_COLUMN:].rstrip()):
        return label, line[:LABEL_COLUMN]
    upper = line[:200].upper()  # an editor has moved the label
    found = [(upper.rfind(raw), label) for raw, label in _LABELS_IN_BYTES.items() if raw in upper]
    if not found:
        return "", line
    column, label = max(found, key=lambda place: (place[0] + len(place[1]), -place[0]))
    return label, line[:column]


def read_header(lines: Iterable[bytes], tally: Tally, first_line: int = 1) -> Header:
    """A whole header, which begins at that line of the file."""
    draft = _Draft(Header(), tally)
    header = draft.read(lines, first_line)
    if is_virtual(f"{header.station.marker} {header.station.receiver}"):
        header = replace(header, station=replace(header.station, virtual=True))
    if header.station.position_source:  # as in the stream: without a height, that of the antenna
        return replace(header, station=replace(header.station, height_known=True))
    if "ANTENNA: DELTA H/E/N" not in draft.seen:
        tally.note("no-height", "the header gives no antenna height; 0 m is assumed.")
        return replace(header, station=replace(header.station, height_known=False))
    return header


def update_header(header: Header, lines: Iterable[bytes], tally: Tally, first_line: int) -> Header:
    """The header after the lines of an event."""
    return _Draft(header, tally).read(lines, first_line)


def station_text(text: str) -> str:
    """A name from a header, empty where the writer only says that it has none."""
    text = printable(text).strip()
    return "" if is_placeholder(text) else text


def plausible_position(xyz_m: Iterable[float]) -> tuple[float, float, float] | None:
    """A header's position, if it is anywhere near the Earth's surface."""
    x, y, z = (float(value) for value in xyz_m)
    low, high = _RADIUS_RANGE_M
    return (x, y, z) if low**2 < x * x + y * y + z * z < high**2 else None


class _Draft:
    """A header while its lines are being read."""

    def __init__(self, header: Header, tally: Tally) -> None:
        self.header = header
        self.tally = tally
        self.seen: set[str] = set()
        self._lists: dict[str, tuple[int, list[str]]] = {}  # declared length and types
        self._system = ALL  # of the list that a continuation line extends
        self._scale = (ALL, 1)
        self._aligned = True  # of the GLONASS biases
        self._place = Place(tally.source)
        self._comments: list[tuple[Place, str]] = []

    def read(self, lines: Iterable[bytes], first_line: int) -> Header:
        for number, line in enumerate(lines, first_line):
            self._place = Place(self.tally.source, number)
            label, content = split_label(line)
            if label:
                self._take(label, content)
                self.seen.add(label)
            elif line.strip():
                shown = line[LABEL_COLUMN:80].strip() or line[:20].strip()
                first = f"'{shown.decode('latin-1')}'"
                self.tally.count(
                    "unknown-header-line",
                    "header line",
                    "of an unknown type skipped",
                    1,
                    first,
                    number,
                )
                self._doubt(doubt_on_unknown_line(line, self._place))
        for place, comment in self._comments:
            self._doubt(doubt_on_comment(comment, self.header.station.antenna_enu_m[2], place))
        for system, (declared, names) in self._lists.items():
            if declared != len(names):
                raise self._damaged(
                    f"announces {declared} observation types, but lists {len(names)}"
                )
            self.header = replace(self.header, types={**self.header.types, system: tuple(names)})
        if not any(map(self.header.types_of, self.header.types)):
            raise self._damaged("does not list its observation types")
        return self.header

    def _take(self, label: str, content: bytes) -> None:
        text = content.decode("latin-1")
        self._comments += [(self._place, text)] * (label == "COMMENT")
        match label:
            case "RINEX VERSION / TYPE":
                self._version(text)
            case "MARKER NAME":
                marker = station_text(content.decode(narrow_encoding(content)))
                earlier = self.header.station.marker if label in self.seen else ""
                if earlier and marker and not same_name(earlier, marker):
                    text = f"{self._place}: a second marker name, {marker}, replaces {earlier}."
                    self._doubt(Finding("flag", "header", text, "Take out the line that is wrong."))
                self._station(marker=marker)
            case "MARKER NUMBER":
                self._station(marker_number=station_text(_cells(content)[0]))
            case "OBSERVER / AGENCY":
                observer, *agency = _cells(content)
                self._station(observer=station_text(observer), agency=station_text("".join(agency)))
            case "GLONASS COD/PHS/BIS":
                found_m = re.findall(r"(C[12][CP]) +(-?\d{0,4}\.\d+)", text)
                biases_m = tuple((name, float(bias_m)) for name, bias_m in found_m)
                self._station(
                    glonass_biases_m=biases_m, glonass_aligned=bool(biases_m) and self._aligned
                )
            case "COMMENT" if text.startswith(UNALIGNED_COMMENT):
                self._aligned = False
            case "REC # / TYPE / VERS":
                serial, name, firmware = map(station_text, _cells(content))
                self._station(receiver=name, receiver_serial=serial, receiver_firmware=firmware)
            case "ANT # / TYPE":
                serial, name, _ = _cells(content)
                antenna, radome = _antenna_and_radome(name)
                if label in self.seen and self.header.station.antenna not in ("", antenna):
                    text = f"{self._place}: the header names a second antenna, which is used."
                    self._doubt(Finding("flag", "antennas", text, "Give the name that is right."))
                self._station(antenna=antenna, radome=radome, antenna_serial=station_text(serial))
            case "APPROX POSITION XYZ":
                self._position(text)
            case "ANTENNA: DELTA H/E/N":
                self._antenna_offset(text)
            case "# / TYPES OF OBSERV" | "SYS / # / OBS TYPES":
                self._types(text, by_system=label.startswith("SYS"))
            case "OBS SCALE FACTOR" | "SYS / SCALE FACTOR":
                self._scale_factor(text)
            case "WAVELENGTH FACT L1/2":
                self._wavelength_factors(text)
            case "GLONASS SLOT / FRQ #":
                pairs = re.findall(r"R([ \d]\d) +([-+]?\d{1,2})", text)
                found = {f"R{int(slot):02d}": int(k) for slot, k in pairs if -7 <= int(k) <= 13}
                channels = {**self.header.glonass_channels, **found}
                self.header = replace(self.header, glonass_channels=channels)
            case "TIME OF FIRST OBS":
                self._time_system(text)
            case _ if label in MOUNTING_LABELS:
                self._mounting(label, printable(text))

    def _mounting(self, label: str, text: str) -> None:
        station, doubt = read_mounting(label, text, self.header.station, self.tally.source)
        doubts = (
            {**self.header.doubts, f"{label} {doubt.code}": doubt} if doubt else self.header.doubts
        )
        self.header = replace(self.header, station=station, doubts=doubts)

    def _doubt(self, doubt: Finding | None) -> None:
        if doubt:
            self.header = replace(self.header, doubts={doubt.code: doubt, **self.header.doubts})

    def _station(self, **changes: object) -> None:
        station = replace(self.header.station, **changes)  # type: ignore[arg-type]
        self.header = replace(self.header, station=station)

    def _version(self, text: str) -> None:
        number = re.search(r"\d(\.\d{0,2})?", text.replace(",", "."))
        if not number or not 1 <= float(number[0]) < 5:
            raise self._damaged("has no RINEX version from 2 to 4")
        letter = text[40:41].upper()
        self.header = replace(
            self.header,
            version=float(number[0]),
            system=letter if letter and letter in "RECJSI" else "G",
            time_system=OWN_TIME.get(letter, "GPS"),
        )

    def _time_system(self, text: str) -> None:
        if name := re.search("[A-Z]{3}", text.upper()):
            if name[0] not in TIME_SYSTEMS:
                raise self._damaged(f"is in an unknown time system, '{name[0]}'")
            self.header = replace(self.header, time_system=TIME_SYSTEMS[name[0]])

    def _position(self, text: str) -> None:
        numbers = _three_numbers(text)
        position = plausible_position(numbers) if numbers else None
        if position is None and (numbers is None or any(numbers)):
            self.tally.note(
                "bad-position", "the header's position is not on the Earth, and is ignored."
            )
        self._station(approximate_xyz_m=position)

    def _antenna_offset(self, text: str) -> None:
        numbers = _three_numbers(text)
        if numbers is None or max(map(abs, numbers)) > _MAX_ANTENNA_OFFSET_M:
            shown = printable(" ".join(text.split()))
            raise self._damaged(f"gives '{shown}' for ANTENNA: DELTA H/E/N, not three lengths in m")
        if not (text.strip() or self.header.station.position_source):
            self.tally.note("no-height", "the header gives no antenna height; 0 m is assumed.")
        self._doubt(doubt_on_offset(text, numbers, self._place))
        up, east, north = numbers
        earlier = self.header.station.antenna_enu_m
        if "ANTENNA: DELTA H/E/N" in self.seen and earlier != (east, north, up):
            self.tally.note(
                "two-heights", f"the header gives two antenna heights; the later, {up} m, is used."
            )
            if any(earlier):  # else it was only waiting to be filled in
                text = f"{self._place}: a second antenna height, {up} m, replaces {earlier[2]} m."
                self._doubt(Finding("flag", "height", text, "Give the height that is right."))
        self._station(antenna_enu_m=(east, north, up), height_known=bool(text.strip()))

    def _types(self, text: str, *, by_system: bool) -> None:
        if start := re.match(r"\s*([A-Z]) +(\d+)" if by_system else r"\s*()(\d+)", text):
            self._system = start[1]
            self._lists[self._system] = (int(start[2][:4]), [])
            text = text[start.end() :]
        if self._system in self._lists:
            self._lists[self._system][1].extend(printable(text).upper().split())

    def _scale_factor(self, text: str) -> None:
        if start := re.match(r"([A-Z]?) *(\d{1,6}) *\d*", text):
            self._scale = (start[1], int(start[2]))
            text = text[start.end() :]
        system, factor = self._scale
        if factor < 1:
            raise self._damaged("has a scale factor of zero")
        scales = {(system, name): factor for name in text.split() or [ALL]}
        self.header = replace(self.header, scales={**self.header.scales, **scales})

    def _wavelength_factors(self, text: str) -> None:
        first, second = (2 if text[at : at + 6].strip() == "2" else 1 for at in (0, 6))
        listed = re.findall(r"[G ]([ \d]\d)(?!\d)", text[18:])
        names = [f"G{int(number):02d}" for number in listed]
        known = self.header.wavelength_factors
        if not names and "WAVELENGTH FACT L1/2" not in self.seen:
            known = {}  # a new default ends the earlier exceptions
        factors = {**known, **dict.fromkeys(names or [ALL], (first, second))}
        self.header = replace(self.header, wavelength_factors=factors)

    def _damaged(self, fault: str) -> InputError:
        return InputError(
            "Damaged header",
            f"{self.tally.source} {fault}.",
            "Correct that header line, or convert the receiver's file again.",
        )


def _cells(content: bytes) -> list[str]:
    """Three fields of 20 columns, where a column is a byte, a character or half a Hangul sign."""
    encoding = narrow_encoding(content)
    text = content.decode(encoding)
    if len(text) != LABEL_COLUMN:
        for counted_in in (encoding, "cp949"):
            raw = text.encode(counted_in, "replace")
            if len(raw) == LABEL_COLUMN:
                return [raw[at : at + 20].decode(counted_in, "replace") for at in (0, 20, 40)]
    return [text[at : at + 20] for at in (0, 20, 40)]


def _antenna_and_radome(name: str) -> tuple[str, str]:
    """The radome belongs in the last four of 20 columns, but people type it after one blank."""
    words = name.split()
    if len(name.rstrip()) == 20 and name[15] == " ":
        antenna, radome = name[:16], name[16:]
    elif len(words) == 2 and re.fullmatch("[A-Z]{4}", words[1]) and re.search(r"[\d_]", words[0]):
        antenna, radome = words
    else:
        antenna, radome = name, ""
    antenna = station_text(antenna)
    return antenna, printable(radome).strip() if antenna else ""


def _three_numbers(text: str) -> tuple[float, float, float] | None:
    """Three F14.4 fields, in their columns or as someone typed them. A blank field is zero."""
    text = re.sub(r"(?<=\d),(?=\d)", ".", text).upper().replace("D", "E")
    words = text.split()
    if len(words) != 3 or not all(re.fullmatch(_NUMBER, word) for word in words):
        cells = [text[at : at + 14] for at in (0, 14, 28)]
        if len(words) == 1 and cells[0].strip():
            cells = [words[0], "", ""]
        words = [cell.strip() or "0" for cell in cells]
    if not all(re.fullmatch(_NUMBER, word) for word in words):
        return None
    first, second, third = map(float, words)
    return first, second, third
