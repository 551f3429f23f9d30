"""Coordinates from one system to another: the datum shift, the projection and the heights."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from solver.coordinates.converted import Converted
from solver.coordinates.geoid_frames import GeoidFrame, frame_of_geoid
from solver.coordinates.grid import Grid as Grid
from solver.coordinates.proj.factors import grid_factors
from solver.coordinates.proj.geoids import orthometric_heights_m
from solver.coordinates.proj.operations import Operation, outside
from solver.coordinates.proj.systems import WGS84_GEOCENTRIC, System, find_system
from solver.core import Floats, InputError
from solver.formats import listed


class CoordinateConversion:
    """Converts (point, 3) between two systems, by the operation that suits `places`.

    A geoid's heights are measured from the ellipsoid of one GNSS frame. The first of these that
    applies is taken as that frame: the one that the geoid's file names, if PROJ can shift to it;
    `geoid_frame`; the datum of the system that has the geoid; the datum of the other system.
    """

    def __init__(
        self,
        source: System,
        target: System,
        places: Floats,  # (point, 2) latitude and longitude
        epoch: float | None = None,
        geoid_frame: System | None = None,
    ) -> None:
        self.source, self.target, self.places, self.epoch = source, target, places, epoch
        self.operation = Operation(source, target, places, epoch)
        self._geoid_frame = geoid_frame
        self._geoid_frames: dict[System, GeoidFrame] = {}
        self._to_frames: dict[tuple[System, str], Operation] = {}

    def __call__(self, values: Floats) -> Floats:
        """The values in the target system; NaN for a point that cannot be transformed."""
        return self.with_ellipsoidal_heights(values)[0]

    def with_ellipsoidal_heights(self, values: Floats) -> tuple[Floats, Floats]:
        """The target's values, and the points' ellipsoidal heights (m)."""
        moved = self.operation(self._with_ellipsoidal_height(self.source, values))
        return self._with_own_height(self.target, moved, self.source, values), moved[:, 2]

    def reverse(self, values: Floats) -> Floats:
        moved = self.operation.reverse(self._with_ellipsoidal_height(self.target, values))
        return self._with_own_height(self.source, moved, self.target, values)

    def converted(self, points: Mapping[str, Floats], check_area: bool = True) -> Converted:
        """Named points in the target system. Raises InputError if one cannot be transformed."""
        moved, heights_m = self.with_ellipsoidal_heights(np.array([*points.values()], dtype=float))
        if not np.isfinite(moved).all():
            raise self.failure(points)
        target = self.target
        factors = grid_factors(target, moved, heights_m) if target.crs.is_projected else []
        with_geoids = (system for system in (self.source, target) if system.geoid)
        on_geoids = [
            text for system in with_geoids for text in self._frame_of_geoid(system).warnings
        ]
        height_notes = self._height_notes()
        return Converted(
            system=target.name,
            axes=target.axes,
            points=dict(zip(points, moved, strict=True)),
            source=self.source.name,
            operation=self.operation.name,
            accuracy_m=self.operation.accuracy_m,
            epoch=self.epoch,
            notes=(*height_notes, *self.operation.notes()),
            height_notes=height_notes,
            warnings=(
                *self.operation.warnings(),
                *self._area_warnings(points, check_area),
                *dict.fromkeys(on_geoids),
            ),
            code=target.code,
            height_reference=self.height_reference(target),
            factors={n: f for n, f in zip(points, factors, strict=False) if np.isfinite(f.scale)},
        )

    def geoid_frame(self, system: System) -> System:
        return self._frame_of_geoid(system).frame

    def _frame_of_geoid(self, system: System) -> GeoidFrame:
        if system not in self._geoid_frames:
            frame = self._gnss_frame(system)
            self._geoid_frames[system] = frame_of_geoid(system, frame, self.places, self.epoch)
        return self._geoid_frames[system]

    def _gnss_frame(self, system: System) -> System:
        candidates = (self._geoid_frame, system, self.source, self.target)
        found = next((c for c in candidates if c and c.earth_centred), None)
        return found or find_system(WGS84_GEOCENTRIC)

    def height_reference(self, system: System) -> str:
        if system.crs.is_geocentric:
            return ""
        if system.geoid:
            return f"geoid {system.geoid.name}"
        if system.is_orthometric:
            return system.vertical.name if system.vertical else "sea level, as given"
        frames = [
            s for s in (system, self.source, self.target) if s.earth_centred or s.own_ellipsoid
        ]
        return f"ellipsoid of {frames[0].datum_name}" if frames else "GNSS ellipsoid, as given"

    def _height_notes(self) -> tuple[str, ...]:
        notes = [
            f"{whose} heights are orthometric, by the geoid {system.geoid.name} over "
            f"{self.geoid_frame(system).datum_name}. The operation's accuracy leaves it out."
            for whose, system in (("The given", self.source), ("The resulting", self.target))
            if system.geoid
        ]
        if self.target.axes[2].is_ellipsoidal:
            above = self.height_reference(self.target)
            notes.append(f"Heights are above the {above}, not above sea level.")
        return tuple(notes)

    @cached_property
    def _same_heights(self) -> bool:
        """Whether heights above sea level are the same in both systems, whatever the geoid."""
        source, target = self.source, self.target
        if not (source.is_orthometric and target.is_orthometric) or source.geoid != target.geoid:
            return False
        if source.vertical and target.vertical:
            return source.vertical.datum == target.vertical.datum
        return bool(source.geoid) or not target.vertical or not source.vertical

    def _with_ellipsoidal_height(self, system: System, values: Floats) -> Floats:
        """The values with the system's own heights replaced by ellipsoidal heights in metres."""
        values = values * [1, 1, system.axes[2].unit_size]
        if system.is_orthometric and (system.geoid or not self._same_heights):
            wanted_m = values[:, 2].copy()
            for _ in range(2):  # the geoid hardly depends on the height
                values[:, 2] += wanted_m - self._above_sea_m(system, values)
        return values

    def _with_own_height(
        self, system: System, moved: Floats, start: System, given: Floats
    ) -> Floats:
        """The `moved` values with heights of the system's own kind and unit.

        They were moved from the values `given` in the system `start`.
        """
        heights_m = moved[:, 2]
        if self._same_heights:
            heights_m = given[:, 2] * start.axes[2].unit_size
        elif system.is_orthometric:
            heights_m = self._above_sea_m(system, moved)
        return np.c_[moved[:, :2], heights_m / system.axes[2].unit_size]

    def _above_sea_m(self, system: System, values: Floats) -> Floats:
        frame = self.geoid_frame(system)
        key = (system, frame.datum_name)
        if key not in self._to_frames:
            self._to_frames[key] = Operation(system, frame.geographic(), self.places, self.epoch)
        return orthometric_heights_m(system, frame, self._to_frames[key](values))

    def failure(self, points: Mapping[str, Floats]) -> InputError:
        """The error that says why some of the points cannot be transformed."""
        values = np.array([*points.values()], dtype=float)
        is_placed = [np.isfinite(point).all() for point in self.operation(values)]
        if not all(is_placed):
            return _cannot_transform(
                self.target, [n for n, ok in zip(points, is_placed, strict=True) if not ok]
            )
        geoid = self.source.geoid or self.target.geoid or "The geoid"
        uncovered = int((~np.isfinite(self(values)).all(axis=1)).sum())
        return InputError(
            "Outside the geoid",
            f"{geoid} does not cover {uncovered} of the {len(values)} points, or has no true geoid "
            "heights there.",
            "Give a grid for this region, and check the order of the axes.",
        )

    def _area_warnings(self, points: Mapping[str, Floats], check_target: bool) -> list[str]:
        given = np.array([*points.values()], dtype=float)
        found = []
        for system in (self.source, self.target) if check_target else (self.source,):
            if (area := system.crs.area_of_use) and outside(area, self.source.locate(given)):
                exchanged = system is self.source and not outside(
                    area, system.locate(given[:, [1, 0, 2]])
                )
                found.append(
                    f"Some points lie outside the area of {system.name}, which spans longitude "
                    f"{area.west:g} to {area.east:g} and latitude {area.south:g} to "
                    f"{area.north:g}. "
                    + ("With their axes swapped they would lie inside. " if exchanged else "")
                    + "Check the system, the units and the order of the axes."
                )
        return found


def convert(
    points: Mapping[str, Floats],
    source: System,
    target: System,
    epoch: float | None = None,
    *,
    check_area: bool = True,
) -> Converted:
    """Points from one system to another, by the best operation that can be done here."""
    return CoordinateConversion(source, target, places_of(points, source), epoch).converted(
        points, check_area
    )


def places_of(points: Mapping[str, Floats], system: System) -> Floats:
    """Latitude and longitude (deg), well enough to choose an operation: (point, 2)."""
    places = system.locate(np.array([*points.values()], dtype=float))
    if lost := [n for n, place in zip(points, places, strict=True) if not np.isfinite(place).all()]:
        raise _cannot_transform(system, lost)
    return places


def _cannot_transform(system: System, names: list[str]) -> InputError:
    order = ", ".join(axis.title for axis in system.axes)
    return InputError(
        "Cannot transform",
        f"{system.name} has no place for {listed(names)}.",
        f"Check the system and the coordinates. Its axes are {order}.",
    )
