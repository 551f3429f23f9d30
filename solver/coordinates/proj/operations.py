"""The operation between two systems: the one that PROJ itself would take at that place."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from solver.coordinates.proj.running import grid_folder, offline, run_transformer
from solver.coordinates.proj.systems import System, find_system, has_null_shift
from solver.core import Floats
from solver.formats import listed

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

# Grids are commonly used this far beyond their official area.
_AREA_MARGIN_DEG = 0.5
# EPSG's accuracy for the WGS 84 ensemble. Every GNSS frame lies about this close to WGS 84.
_FRAMES_AGREE_M = 2.0
# PROJ is asked at about this many points which operation it would choose.
_SAMPLED_POINTS = 40
_SAME_DATUM_STEP = re.compile(r"\(geo(centric|g2D|g3D)\)|^axis order|^Null geo")


@dataclass(frozen=True)
class GridFile:
    """A geoid or datum grid, as PROJ knows it."""

    name: str  # `uk_os_OSTN15_NTv2_OSGBtoETRS.tif`
    url: str  # empty if PROJ may not hand it out
    operation: str  # that needs it
    accuracy_m: float | None  # of that operation


class Operation:
    """Takes (point, 3) with ellipsoidal heights in metres from one system to another.

    Both directions between two systems use one operation, the one inverted exactly for the other,
    so a point comes back as it was given.
    """

    def __init__(self, source: System, target: System, places: Floats, epoch: float | None) -> None:
        self.same_datum = source.shares_datum(target)
        local = [not (self.same_datum or s.earth_centred) for s in (source, target)]
        self.between_frames = not any(local)
        on_ellipsoid = [source.own_ellipsoid, target.own_ellipsoid]
        self._keeps_height = any(local) and not any(np.logical_and(local, on_ellipsoid))
        # Run PROJ in its exact direction: from GNSS to a local datum, and onto a projection.
        self._inverse = (local[0], source.crs.is_projected, source.datum_name) > (
            local[1],
            target.crs.is_projected,
            target.datum_name,
        )
        self._epoch, self._places = epoch, places
        self._unshifted = not self.same_datum and any(
            has_null_shift(one.crs) and other.datum_name != "WGS 84"
            for one, other in ((source, target), (target, source))
        )
        first, second = (target, source) if self._inverse else (source, target)
        with offline():
            self._before, self._shift, self._after, self._ends = self._plan(first, second, False)
            self.through_wgs84 = self.ballpark and local[0] != local[1]
            if self.through_wgs84:
                self._before, self._shift, self._after, self._ends = self._plan(first, second, True)

    def __call__(self, values: Floats) -> Floats:
        return self._back(values) if self._inverse else self._there(values)

    def reverse(self, values: Floats) -> Floats:
        return self._there(values) if self._inverse else self._back(values)

    @property
    def name(self) -> str:
        steps = [s for s in self._shift.description.split(" + ") if not _SAME_DATUM_STEP.search(s)]
        if self._inverse:
            steps = [
                s.removeprefix("Inverse of ") if s.startswith("Inverse of ") else f"Inverse of {s}"
                for s in reversed(steps)
            ]
        return " + ".join(steps) or "Conversion on the same datum"

    @property
    def ballpark(self) -> bool:
        """Whether PROJ knows no shift between the datums, and so applies none."""
        return not self.same_datum and "ballpark" in self._shift.description.lower()

    @property
    def accuracy_m(self) -> float | None:
        if self.same_datum:
            return 0.0
        if self.ballpark or self._is_out_of_area or self._shift.accuracy < 0:
            return None
        return self._shift.accuracy + _FRAMES_AGREE_M * self.through_wgs84

    @property
    def depends_on_time(self) -> bool:
        return bool(re.search("t_epoch|deformation|defmodel", self._shift.definition))

    @property
    def is_similarity(self) -> bool:
        """Whether it moves all space alike, with no grid of corrections."""
        return not re.search("grid|tinshift|defmodel|horner|geogoffset", self._shift.definition)

    @cached_property
    def missing_grids(self) -> list[GridFile]:
        """The grid files that a more accurate operation for this place would need."""
        if self.same_datum:
            return []
        return lacking_grids(self._ends[0], self._ends[1], self._places, self.accuracy_m)

    def notes(self) -> list[str]:
        if self.through_wgs84 and not self.ballpark:
            return ["PROJ knows no shift from this GNSS frame, so that from WGS 84 was used."]
        return []

    def warnings(self) -> list[str]:
        found = []
        if self.ballpark:
            off = "a metre or two" if self.between_frames else "hundreds of metres"
            found.append(
                "PROJ knows no datum shift for this place, so none was applied (a ballpark "
                f"transformation): positions may be {off} off."
            )
        elif self._is_out_of_area:
            found.append("Some points lie outside the area for which the operation is defined.")
        if self._unshifted:
            found.append(
                "A system names no known datum, and its TOWGS84 of zeros takes it for WGS 84: "
                "positions may be a metre or two off. Give its EPSG code instead."
            )
        if grids := self.missing_grids:
            gain = f" (good to {grids[0].accuracy_m:g} m)" if grids[0].accuracy_m else ""
            found.append(
                f"A better operation{gain} needs the missing grid "
                f"{listed([grid.name for grid in grids])}. {how_to_install(grids)}"
            )
        if self.depends_on_time and self._epoch is None:
            found.append(
                "The operation depends on time and no epoch was given, so its own reference epoch "
                "was used: positions may be off by centimetres for each year between them."
            )
        return found

    @property
    def _is_out_of_area(self) -> bool:
        return not self.same_datum and outside(self._shift.area_of_use, self._places)

    def _plan(self, first: System, second: System, as_wgs84: bool) -> Any:
        """The conversions before the datum shift, the shift, those after it, and its two systems.

        PROJ finds fewer shifts between geocentric systems, so those go through geographic ones.
        """
        from pyproj import Transformer

        if self.same_datum:
            ends = [first.crs.to_3d(), second.crs.to_3d()]
            return [], Transformer.from_crs(ends[0], ends[1]), [], ends
        start = first.geographic() if first.crs.is_geocentric or as_wgs84 else first
        end = second.geographic() if second.crs.is_geocentric else second
        before = [] if start is first else [Transformer.from_crs(first.crs.to_3d(), start.crs)]
        after = [] if end is second else [Transformer.from_crs(end.crs, second.crs)]
        start = find_system("EPSG:4979") if as_wgs84 else start
        ends = [
            s.crs.to_2d() if self._keeps_height and not s.earth_centred else s.crs.to_3d()
            for s in (start, end)
        ]
        shift = chosen_by_proj(
            Transformer.from_crs(ends[0], ends[1]), start.at(self._places), self._places
        )
        return before, shift, after, ends

    def _there(self, values: Floats, inverse: bool = False) -> Floats:
        steps = [*self._before, self._shift, *self._after]
        with offline():
            for step in reversed(steps) if inverse else steps:
                moved = run_transformer(step, values, self._epoch, inverse)
                if step is self._shift and self._keeps_height:
                    moved[:, 2] = values[:, 2]
                values = moved
        return values

    def _back(self, values: Floats) -> Floats:
        """PROJ undoes some shifts and projections only to millimetres, so that error is removed."""
        rough = self._there(values, inverse=True)
        error = np.nan_to_num(self._there(self._there(rough), inverse=True) - rough)
        return rough - np.where(np.abs(error) < 100, error, 0)  # not a whole turn of longitude


def chosen_by_proj(transformer: "Transformer", values: Floats, places: Floats) -> "Transformer":
    """The one operation to use for all the points.

    PROJ would choose an operation for each point, which tears a network that spans two areas of
    use. Of its choices, this takes the most frequent one that covers all the points.
    """
    from pyproj.exceptions import ProjError

    choices: dict[str, Transformer] = {}
    counts: Counter[str] = Counter()
    for point in values[:: max(1, len(values) // _SAMPLED_POINTS)]:
        run_transformer(transformer, point[None])
        try:
            choice = transformer.get_last_used_operation()
        except ProjError:  # there is only the one
            return transformer
        choices.setdefault(choice.description, choice)
        counts[choice.description] += 1
    ranked = [choices[name] for name, _ in counts.most_common()]
    real = [choice for choice in ranked if "ballpark" not in choice.description.lower()] or ranked
    return next((c for c in real if not outside(c.area_of_use, places, 0)), real[0])


def lacking_grids(
    source: "CRS", target: "CRS", places: Floats, than_m: float | None = None
) -> list[GridFile]:
    """The grid files that the best unavailable operation lacks.

    Only operations more accurate than `than_m` count. One whose files can be downloaded is
    preferred.
    """
    from pyproj.aoi import AreaOfInterest
    from pyproj.transformer import TransformerGroup

    (south, west), (north, east) = places.min(axis=0).tolist(), places.max(axis=0).tolist()
    if east - west > 180:  # across the antimeridian
        longitudes = places[:, 1]
        west, east = (
            float(longitudes[longitudes > 0].min()),
            float(longitudes[longitudes <= 0].max()),
        )
    area: Any = AreaOfInterest(west, south, east, north)
    with offline():
        group = TransformerGroup(source, target, area_of_interest=area)
    options = [
        [
            GridFile(
                grid.short_name,
                grid.url,
                operation.name,
                operation.accuracy if operation.accuracy > 0 else None,
            )
            for grid in operation.grids
            if not grid.available
        ]
        for operation in group.unavailable_operations
        if (than_m is None or 0 <= operation.accuracy < than_m)
        and not outside(operation.area_of_use, places, 0)
    ]
    return min(filter(None, options), key=lambda files: not all(f.url for f in files), default=[])


def how_to_install(grids: list[GridFile]) -> str:
    if all(grid.url for grid in grids):
        return "Download it with `gpsbp fetch`."
    return f"Get it from its agency, and put it in {grid_folder()}."


def outside(area: Any, places: Floats, margin_deg: float = _AREA_MARGIN_DEG) -> bool:
    """Whether any latitude and longitude lies clearly beyond an area of use."""
    if not np.isfinite(places).all():
        return True
    if area is None:
        return False
    width = (area.east - area.west) % 360 or 360
    across = (places[:, 1] - area.west + margin_deg) % 360 <= width + 2 * margin_deg
    beyond = np.maximum(area.south - places[:, 0], places[:, 0] - area.north)
    return not (across & (beyond <= margin_deg)).all()
