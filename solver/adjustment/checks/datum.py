"""What the control leaves open of a network's place on the Earth."""

from collections.abc import Iterator, Mapping

from solver.adjustment.datum import Datum
from solver.adjustment.result import Calibration
from solver.coordinates import off_the_ground
from solver.core import Finding
from solver.formats import listed

ONLY_LOCAL = (
    "Only the grid coordinates and the fitted heights rest on known points. X, Y, Z and the "
    "geodetic coordinates hang on an approximate position, and may be metres off."
)
_STAND_IN = Finding(
    "flag",
    "datum",
    "Nothing gives an ellipsoidal height, so a benchmark's height stands in for one. Every 10 m "
    "between the two puts the distances on the grid off by 1.6 mm in a kilometre.",
    "Give a geoid, or the ellipsoidal height of one station.",
)
_APPROXIMATE = {
    "3d": (
        "No control: the network hangs on the approximate position of {}. All its coordinates "
        "may be metres off together.",
        "Give known coordinates for at least one station.",
    ),
    "height": (
        "No height is held: the heights hang on the approximate one of {}, and may all be metres "
        "off together.",
        "Give the known height of at least one station.",
    ),
    "plan": (
        "Only heights are held: the network hangs on the approximate position of {}, and may be "
        "metres off in plan.",
        "Give the known position in plan of at least one station.",
    ),
}


def datum_findings(datum: Datum, calibration: Calibration | None) -> tuple[list[Finding], bool]:
    """The findings on the datum, and whether only a calibration ties the results down."""
    in_plan, in_height = (calibration.in_plan, calibration.in_height) if calibration else ([], [])
    fitted = {"plan": in_plan, "height": in_height, "3d": in_plan and in_height}
    covered = [name for name, guessed in datum.approximate.items() if fitted[guessed]]
    left = {name: guessed for name, guessed in datum.approximate.items() if name not in covered}
    findings = [*_on_datum(datum, left)]
    if covered:
        findings.append(Finding("note", "only-local", ONLY_LOCAL))
        if len(in_plan) < 2 and not datum.network.code_positions.keys() >= set(covered):
            findings.append(_STAND_IN)
    return findings, bool(covered)


def _on_datum(datum: Datum, approximate: Mapping[str, str]) -> Iterator[Finding]:
    for guessed, (text, advice) in _APPROXIMATE.items():
        if names := [name for name, what in approximate.items() if what == guessed]:
            yield Finding("flag", "datum", text.format(listed(names)), advice)
    if len(datum.pieces) > 1:
        shown = [f"({listed(piece, 4)})" for piece in datum.pieces]
        yield Finding(
            "flag",
            "pieces",
            f"The network is in {len(shown)} pieces that no vector joins: {listed(shown)}. "
            "Each rests on its own datum.",
            "Observe a baseline between them.",
        )
    if aloft := off_the_ground({p.station: p.xyz_m for p in datum.network.all_control}):
        yield Finding(
            "flag",
            "off-ground",
            f"Read as geocentric X, Y and Z, the control of {listed(aloft)} is not on the ground.",
            "If these are grid coordinates, name their system.",
        )
    if datum.unused_control:
        yield Finding(
            "note",
            "unused-control",
            f"Control that no vector reaches was not used: {listed(datum.unused_control)}.",
        )
