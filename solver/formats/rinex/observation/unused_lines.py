"""Header lines without a known label. Those that a coordinate may rest on are in doubt."""

import re

from solver.core import Finding, Place
from solver.formats.text import printable

SET_UP_LABELS = ("MARKER NAME", "ANT # / TYPE", "ANTENNA: DELTA H/E/N")

# The labels that change a coordinate, each with the code of the doubt if it is misspelt. Giving
# the antenna's height settles `height`, and giving its name `antennas`.
_CODES = {
    "ANTENNA: DELTA H/E/N": "height",
    "ANT # / TYPE": "antennas",
    "MARKER NAME": "header",
    "ANTENNA: PHASECENTER": "header",
    "ANTENNA: ZERODIR AZI": "header",
    "SYS / PCVS APPLIED": "header",
    "SYS / SCALE FACTOR": "header",
    "WAVELENGTH FACT L1/2": "header",
}
# Lines that only inform. A misspelling of one of these changes nothing.
_HARMLESS = (
    "COMMENT", "PGM / RUN BY / DATE", "OBSERVER / AGENCY", "MARKER NUMBER", "MARKER TYPE",
    "REC # / TYPE / VERS", "APPROX POSITION XYZ", "INTERVAL", "TIME OF FIRST OBS",
    "TIME OF LAST OBS", "LEAP SECONDS", "SYS / PHASE SHIFT", "GLONASS COD/PHS/BIS",
    "PRN / # OF OBS", "END OF HEADER",
)  # fmt: skip
# A label with this share of another's letters, in order, is a misspelling of it.
_ALIKE = 0.75
_LABEL_COLUMN = 60
# What may be an antenna's height or offset: a few metres, with decimals.
_LENGTH = re.compile(r"(?<![\w.,:/-])-?\d?[.,](?=\d*[1-9])\d{2,}(?![\d.,:/])")


def doubt_on_unknown_line(line: bytes, place: Place) -> Finding | None:
    """A line is in doubt if its label is nearly one that matters, or if it holds a length."""
    from difflib import get_close_matches

    text = printable(line[:200].decode("latin-1"))
    label = text[_LABEL_COLUMN:].strip().upper()
    shown = f"{place}: '{' '.join(text.split())}'"
    if meant := next(iter(get_close_matches(label, [*_CODES, *_HARMLESS], 1, _ALIKE)), None):
        if meant in _HARMLESS:
            return None
        claim = f"{shown} is not applied, because its label is not quite {meant}."
        return Finding("flag", _CODES[meant], claim, "Correct that label, or take the line out.")
    if not _LENGTH.search(text[:_LABEL_COLUMN]):
        return None
    claim = f"{shown} is no RINEX header line, and its number may be the antenna's height."
    return Finding("flag", "height", claim, "Give the antenna's height, or label the line COMMENT.")
