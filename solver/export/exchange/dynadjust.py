"""DynAdjust's DynaML 1.0.2, with stations and measurements in one file.

DynAdjust assumes GDA2020 at 2020.0 unless told otherwise, so the file and each measurement name
the frame and the epoch.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from solver.adjustment import completed
from solver.core import ENU_MASKS, ControlPoint, Floats, enu_axes
from solver.export.exchange.correlations import correlated_sessions, dependent_factors
from solver.export.exchange.frames import ALIGNED_ITRF, DYNADJUST_NAMES, WGS84
from solver.export.exchange.names import fitted_names, renamings
from solver.export.provenance import provenance_remarks
from solver.export.writing import NothingToExport
from solver.export.xml_tree import comment, document, element
from solver.formats import PROPAGATED, printable, set_ups_remark
from solver.report import Survey, dms, metres

_LONGEST_NAME_BYTES = 30
# Its parser validates every file, and looks for the schema in the folder of its inputs.
_SCHEMA = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "DynaML.xsd",
}
# Datums that are fixed to their plate have an epoch of their own, whenever the survey was.
_DATUM_EPOCHS = {"GDA94": "01.01.1994", "GDA2020": "01.01.2020"}
_SCHEMA_EPOCH = "01.01.2020"
# Given to what a weighted point leaves unknown: too large to count, and small enough to invert.
_UNKNOWN_SIGMA_M = 100.0

_Names = Mapping[str, str]


def dynadjust(survey: Survey) -> str:
    if not survey.stations:
        raise NothingToExport(
            "Nothing for DynAdjust",
            "No station has coordinates.",
            "Bring a baseline into the adjustment, or choose another format.",
        )
    names = fitted_names(survey.stations, _LONGEST_NAME_BYTES, printable)
    frame, epoch, doubts = _datum(survey)
    remarks = [
        "Put DynAdjust's DynaML.xsd in this file's folder before you import it.",
        *doubts,
        *renamings(names),
        *provenance_remarks(survey),
    ]
    root = element(
        "DnaXmlFormat",
        *map(comment, remarks),
        *_stations(survey, names),
        *_measurements(survey, names, {"ReferenceFrame": frame, "Epoch": epoch}),
    )
    return document(root, type="Combined File", referenceframe=frame, epoch=epoch, **_SCHEMA)


def _datum(survey: Survey) -> tuple[str, str, list[str]]:
    """The frame and the epoch in DynAdjust's words, and a remark on each that only stands in."""
    code, doubts = survey.frame_code or 0, []
    frame = DYNADJUST_NAMES.get(ALIGNED_ITRF.get(code, code), "")
    if code in ALIGNED_ITRF:
        doubts.append(f"{frame} stands for {survey.frame.name}, which is aligned with it.")
    elif not frame:
        frame = DYNADJUST_NAMES[WGS84]
        doubts.append(
            f"All values are in {survey.frame.name}, which DynAdjust does not know. {frame} only "
            "stands in for it: adjust in that frame, and transform nothing."
        )
    epoch = _DATUM_EPOCHS.get(frame) or (survey.epoch and survey.epoch.strftime("%d.%m.%Y"))
    if not epoch:
        doubts.append(f"No epoch was given, and {_SCHEMA_EPOCH} only stands in for it.")
    return frame, epoch or _SCHEMA_EPOCH, doubts


def _stations(survey: Survey, names: _Names) -> Iterator[Element]:
    """The stations with their constraints.

    Constraints apply along a station's own axes, so one that is held only in plan or in height is
    written as latitude, longitude and height.
    """
    control = survey.adjustment.network.control if survey.adjustment else ()
    for name, station in survey.stations.items():
        parts = [p.components for p in control if p.station == name and p.covariance_m2 is None]
        whole = station.role == "approximate" or (station.role == "fixed" and not parts)
        plan, _, height = np.any([ENU_MASKS[part] for part in ("3d" * whole, *parts)], axis=0)
        kind, values = "XYZ", metres(station.xyz_m)
        if plan != height:
            latitude_deg, longitude_deg, height_m = survey.geodetic(station)
            kind, values = (
                "LLh",
                [_packed(latitude_deg), _packed(longitude_deg), *metres([height_m])],
            )
        axes = dict(zip(("XAxis", "YAxis", "Height"), values, strict=True))
        node = element(
            "DnaStation",
            element("StationCoord", Name=names[name], **axes),
            Name=names[name],
            Constraints=("CC" if plan else "FF") + ("C" if height else "F"),
            Type=kind,
        )
        node.extend(element("", Description=station.label(survey.descriptions.get(name, ""))))
        yield node


def _packed(angle_deg: float) -> str:
    """`-37.48123456789`: degrees, a point, then minutes and seconds."""
    return re.sub("[′.″]", "", dms(angle_deg, decimals=6)).replace("°", ".")


def _measurements(survey: Survey, names: _Names, datum: dict[str, str]) -> Iterator[Element]:
    """G is one vector, X a cluster of them, Y a cluster of weighted points."""
    network = survey.adjustment.network if survey.adjustment else None
    clusters = network.vector_clusters if network else ()
    sessions, factors = correlated_sessions(survey), dependent_factors(survey)
    clustered = {vector for cluster in (*sessions, *clusters) for vector in cluster.vectors}
    remarks = {n.vector: f"{n.summary}. {set_ups_remark(n.vector)}" for n in survey.lines}
    for line in survey.lines:
        vector = line.vector
        if vector not in clustered and {vector.base, vector.rover} <= names.keys():
            ends = {"First": names[vector.base], "Second": names[vector.rover]}
            yield comment(remarks[vector])
            yield element(
                "DnaMeasurement",
                *element("", **ends, **_scales(factors.get(vector, 1.0))),
                _values("GPSBaseline", vector.dxyz_m, vector.covariance_m2, 0),
                Type="G",
                Ignore="*" if line.why_unused else "",
                **datum,
            )
    for cluster in (*sessions, *clusters):
        members = [
            ({"First": names[v.base], "Second": names[v.rover]}, v.dxyz_m) for v in cluster.vectors
        ]
        node = _cluster("X", members, cluster.covariance_m2, datum)
        if cluster in sessions:
            yield comment(PROPAGATED)
            node[:0] = [comment(remarks[vector]) for vector in cluster.vectors]
        yield node
    if network:
        groups = [((p,), _weighted(p)) for p in network.control if p.covariance_m2 is not None]
        for points, joint in (
            *groups,
            *((c.points, c.covariance_m2) for c in network.control_clusters),
        ):
            placed = (completed(p, survey.stations[p.station].xyz_m) for p in points)
            members = [({"First": names[point.station]}, point.xyz_m) for point in placed]
            yield _cluster("Y", members, joint, datum)


def _weighted(point: ControlPoint) -> Floats:
    """A point's covariance, with no weight on the components that it does not give."""
    axes, known = enu_axes(point.xyz_m), np.array(ENU_MASKS[point.components])
    local_m2 = axes @ np.asarray(point.covariance_m2) @ axes.T * np.outer(known, known)
    return axes.T @ (local_m2 + np.diag(~known * _UNKNOWN_SIGMA_M**2)) @ axes


def _cluster(
    kind: str,
    members: Sequence[tuple[dict[str, str], Floats]],
    joint: Floats,
    datum: dict[str, str],
) -> Element:
    form = {"Coords": "XYZ"} if kind == "Y" else {}
    node = element(
        "DnaMeasurement", Type=kind, Ignore="", **datum, **_scales(1.0), **form, Total=len(members)
    )
    for index, (names, xyz_m) in enumerate(members):
        node.extend(element("", **names))
        node.append(_values("Clusterpoint" if kind == "Y" else "GPSBaseline", xyz_m, joint, index))
    return node


def _scales(variance_factor: float) -> dict[str, str]:
    return {"Vscale": f"{variance_factor:.3f}", "Pscale": "1", "Lscale": "1", "Hscale": "1"}


def _values(tag: str, xyz_m: Floats, joint: Floats, index: int) -> Element:
    """One member's values and covariance, then its covariance with each later member."""
    own, *later = joint[3 * index : 3 * index + 3, 3 * index :].reshape(3, -1, 3).swapaxes(0, 1)
    pairs = [(i, j) for i in range(3) for j in range(3)]
    return element(
        tag,
        *(
            element(
                "GPSCovariance" if tag == "GPSBaseline" else "PointCovariance",
                **{f"m{i + 1}{j + 1}": f"{block[i, j]:.12e}" for i, j in pairs},
            )
            for block in later
        ),
        **{axis: f"{value:z.5f}" for axis, value in zip("XYZ", xyz_m, strict=True)},
        **{f"Sigma{'XYZ'[i]}{'XYZ'[j]}": f"{own[i, j]:.12e}" for i, j in pairs if i <= j},
    )
