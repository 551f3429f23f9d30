"""Tables that programs export, whose every column is known: Emlid Flow's, and gpsbp's own."""

import re
from collections.abc import Sequence

from solver.formats.tables.headings import Heading, heading_words

# Flow's antenna height is the pole's plus the receiver's own offset to its phase centre.
_REACH_OFFSETS_M = {"rs2": 0.134, "rs3": 0.134, "rx": 0.145, "rs+": 0.065}

REACH_MODELS = tuple(f"Reach {model.upper()}" for model in _REACH_OFFSETS_M)

_FLOW = re.compile(
    r"origin|code description|tilt angle|antenna height( units)?|solution status|correction type"
    r"|averaging (start|end)|samples|baseline|mount point|author|device (type|serial number)"
    r"|base (easting|northing|elevation|longitude|latitude|ellipsoidal height)"
)
_OWN = re.compile(
    r"(horizontal|vertical) 95 m|start|end|gps time|pole height m|status|findings|role|text"
)
# In any table, these describe the reception, and say nothing of the values beside them.
_RECEPTION = re.compile(r"[pghvt]?dop( max| mean)?|(\w+ ){0,2}(satellites|sats|svs)|epochs|samples")


def is_flow(texts: Sequence[str]) -> bool:
    """Also if most of its columns have been deleted or renamed."""
    names = {" ".join(heading_words(text)) for text in texts}
    own = {"averaging start", "averaging end", "antenna height units"}
    return "antenna height" in names and bool(names & own)


def with_idle_columns(headings: Sequence[Heading]) -> list[Heading]:
    """Those that are not understood and are known to change no coordinate say why."""
    names = [" ".join(heading_words(heading.text)) for heading in headings]
    kinds = [(_RECEPTION, "a figure on the reception")]
    kinds += [(_FLOW, "Emlid Flow's record of the measurement")] * is_flow(
        [h.text for h in headings]
    )
    kinds += [(_OWN, "gpsbp's record of the point")] * ("horizontal 95 m" in names)
    marked = []
    for heading, name in zip(headings, names, strict=True):
        why = next((why for pattern, why in kinds if pattern.fullmatch(name)), "")
        marked.append(Heading(heading.text, idle=why) if why and not heading.column else heading)
    return marked


def reach_offsets_m(name: str) -> list[float]:
    """What Flow adds to the pole for a receiver or an antenna such as `EML_REACH_RS2`. If the name
    does not tell, all that it may add."""
    found = re.search(r"reach[ _]?(rs2|rs3|rx|rs\+|rs\b)(?!\d)", name.lower())
    model = "rs+" if found and found[1] == "rs" else found and found[1]  # one housing
    return [_REACH_OFFSETS_M[model]] if model else sorted({*_REACH_OFFSETS_M.values()})
