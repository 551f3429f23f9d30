"""Signs in a header that its antenna height is not what the line for it says."""

import math
import re

from solver.core import Finding, Place
from solver.formats.text import printable

_OF_HEIGHT = re.compile(
    r"\bANT\w*\W+(?:H\w*T\b|RAISED|LOWERED)|\bHI\b|\bSLANT"
    r"|ANTENNENH|ALTURA.*ANTENA|HAUTEUR.*ANTENNE"
)
_LENGTH = re.compile(r"(?<![\w.,:/-])(\d[.,]\d{2,4})(?![\d.,:/]| ?[CM]M)")
_OTHERWISE = re.compile(
    r"\b(?:IS|ARE) SLANT|\bIN F(?:EE)?T\b|\bTO (?:THE )?(?:L1 )?(?:PHASE CENT|APC\b)"
)
# teqc repeats the height that the receiver logged, also where the user gave it the right one.
_AS_LOGGED = re.compile(r"[+-]?[\d.]+ \(ANTENNA HEIGHT\)")
# A comment may give the tape's reading, which a slant or an adapter puts this far from the height.
_TAPED_WITHIN_M = 0.3
_SAME_HEIGHT_M = 0.005
# An offset this far east or north, with no height, is likely a height in the wrong field.
_BESIDE_M = 0.5
_ADVICE = "Give the vertical height to the antenna reference point."


def doubt_on_comment(text: str, height_m: float, place: Place) -> Finding | None:
    words = " ".join(printable(text).upper().split())
    if _AS_LOGGED.fullmatch(words) or not (
        _OF_HEIGHT.search(words) and _conflicts(words, height_m)
    ):
        return None
    text = f"{place}: the comment '{words}' is not applied. The height used is {height_m:.3f} m."
    return Finding("flag", "height", text, _ADVICE)


def _conflicts(words: str, height_m: float) -> bool:
    lengths_m = [float(number.replace(",", ".")) for number in _LENGTH.findall(words)]
    if not any(lengths_m):
        return bool(_OTHERWISE.search(words))
    apart_m = min(abs(length_m - height_m) for length_m in lengths_m)
    if re.search("SLANT|PHASE|APC|NOTCH|BUMPER", words) and len(lengths_m) == 1:
        return not 0 < apart_m < _TAPED_WITHIN_M  # the height should have been reduced from it
    return apart_m > (_TAPED_WITHIN_M if "MEASURED" in words else _SAME_HEIGHT_M)


def doubt_on_offset(
    text: str, up_east_north_m: tuple[float, float, float], place: Place
) -> Finding | None:
    """Of the line ANTENNA: DELTA H/E/N."""
    up_m, east_m, north_m = up_east_north_m
    if words := re.search(r"(?i)[A-Z]{2,}.*", printable(text)):
        claim = f"{place}: '{words[0].strip()}' beside the antenna height is not applied."
        return Finding("flag", "height", claim, _ADVICE)
    if not up_m and math.hypot(east_m, north_m) > _BESIDE_M and not (east_m and north_m):
        claim = (
            f"{place}: the antenna has no height, but stands {abs(east_m + north_m):.3f} m "
            "beside the mark. The height may be in the wrong field."
        )
        return Finding("flag", "header", claim, "The line's order is height, east, north.")
    return None
