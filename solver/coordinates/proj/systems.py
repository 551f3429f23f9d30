"""Coordinate systems. Values are (point, 3), in the axis order and the units of their system."""

import math
import re
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from solver.coordinates.proj.axis import ELLIPSOIDAL_HEIGHT, ORTHOMETRIC_HEIGHT, Axes, Axis
from solver.coordinates.proj.catalogue import code_named, unknown_system
from solver.coordinates.proj.running import offline, run_transformer
from solver.core import SEMI_MAJOR_M, Floats, InputError, inner_record, to_ecef, to_geodetic

if TYPE_CHECKING:
    from pyproj import CRS

WGS84_GEOCENTRIC = "EPSG:4978"
# Frames that GNSS realises agree to 2.5 m (NAD83). Classical datums lie tens of metres off or more.
_EARTH_CENTRED_M = 4.0
# PROJ's confidence in an EPSG code with the same datum, whatever the name and the order of axes.
_SAME_DATUM_PERCENT = 25
_ELLIPSOIDAL = Axis(ELLIPSOIDAL_HEIGHT, "h")
_ORTHOMETRIC = Axis(ORTHOMETRIC_HEIGHT, "H")


@inner_record
class System:
    """A coordinate system with three axes.

    Ellipsoidal heights are normally those that GNSS gives, above an earth-centred ellipsoid, even
    beside the latitude and longitude of a local datum. The exception is a system that is itself
    defined with three axes: its heights are above its own ellipsoid.
    """

    crs: "CRS"  # without any system of heights
    name: str  # `KGD2002 / Central Belt 2010 (EPSG:5186)`
    axes: Axes
    code: str = ""  # `EPSG:5186`
    geoid: Path | None = None  # which orthometric heights are above
    vertical: "CRS | None" = None  # the vertical system; its official grid is the default geoid
    own_ellipsoid: bool = False  # its heights are above the ellipsoid of its datum, local or not

    @property
    def is_orthometric(self) -> bool:
        return self.axes[2].is_orthometric

    @property
    def datum_name(self) -> str:
        return self._geodetic.name

    @cached_property
    def earth_centred(self) -> bool:
        """Whether its datum is a GNSS frame. An ellipsoid of the right size does not make it so."""
        ellipsoid = self.crs.ellipsoid
        if not ellipsoid or abs(ellipsoid.semi_major_metre - SEMI_MAJOR_M) > 1.5:
            return False
        if self.crs.is_bound:
            shifts = [*self.crs.coordinate_operation.towgs84]  # type: ignore[union-attr]
            return bool(shifts) and math.hypot(*shifts[:3]) < _EARTH_CENTRED_M
        if self.datum_name == "WGS 84":
            return True
        offset_m = _offset_from_wgs84_m(self.geographic().crs.srs, *self.centre()[0].tolist())
        return offset_m < _EARTH_CENTRED_M

    def centre(self) -> Floats:
        """The (1, 2) latitude and longitude of the middle of its area of use.

        The area of its vertical system is taken if that is narrower.
        """
        areas: tuple[Any, Any] = (
            self.crs.area_of_use or self._geodetic.area_of_use,
            self.vertical and self.vertical.area_of_use,
        )
        if not any(areas):
            return np.zeros((1, 2))
        area = min(filter(None, areas), key=lambda area: area.north - area.south)
        longitude = area.west + ((area.east - area.west) % 360 or 360) / 2
        return np.array([[(area.south + area.north) / 2, (longitude + 180) % 360 - 180]])

    @property
    def is_dynamic(self) -> bool:
        """Whether points on a plate move in it, as in the ITRF and WGS 84."""
        return self.datum_name == "WGS 84" or "DYNAMIC[" in self._geodetic.to_wkt()

    def shares_datum(self, other: "System") -> bool:
        if self.crs.is_bound or other.crs.is_bound:
            if self.crs.is_bound and other.crs.is_bound:
                return self.crs.coordinate_operation == other.crs.coordinate_operation and (
                    self._geodetic.datum == other._geodetic.datum
                )
            if not (self.earth_centred and other.earth_centred):
                return False
        if self.datum_name == other.datum_name and not self.datum_name.startswith("unknown"):
            return self.crs.ellipsoid == other.crs.ellipsoid
        return self._geodetic.datum == other._geodetic.datum

    def geocentric(self) -> "System":
        """X, Y and Z on the same datum."""
        return self if self.crs.is_geocentric else _on_same_datum(self._geodetic.to_json(), True)

    def geographic(self) -> "System":
        """Latitude and longitude in degrees, and ellipsoidal height, on the same datum."""
        return _on_same_datum(self._geodetic.to_json(), False)

    def ellipsoidal(self) -> "System":
        if not self.is_orthometric:
            return self
        return replace(self, axes=(*self.axes[:2], _ELLIPSOIDAL), geoid=None, vertical=None)

    def orthometric(self, geoid: Path | None, vertical: "CRS | None" = None) -> "System":
        """The same system with heights above sea level.

        They can be converted only if it has a `geoid` or a `vertical` system.
        """
        if self.crs.is_geocentric:
            raise InputError(
                "No heights",
                f"{self.name} has no height to apply a geoid to.",
                "Leave out the geoid.",
            )
        axes = self.axes if self.is_orthometric else (*self.axes[:2], _ORTHOMETRIC)
        return replace(self, axes=axes, geoid=geoid, vertical=self.vertical or vertical)

    def locate(self, values: Floats) -> Floats:
        """Latitude and longitude from Greenwich (deg) on its own datum: (point, 2)."""
        if self.crs.is_geocentric:
            return np.array([to_geodetic(xyz_m)[:2] for xyz_m in values])
        places = self._unprojected(np.c_[values[:, :2], np.zeros(len(values))])[:, :2]
        places[:, 1] = (places[:, 1] + self._meridian_deg + 180) % 360 - 180
        places[np.abs(places[:, 0]) > 90] = np.nan
        return places

    def at(self, places: Floats) -> Floats:
        """The values of points on the ellipsoid: the reverse of `locate`."""
        geographic = np.c_[places, np.zeros(len(places))] - [0, self._meridian_deg, 0]
        return self._unprojected(geographic, inverse=True)

    def _unprojected(self, values: Floats, inverse: bool = False) -> Floats:
        with offline():
            return run_transformer(self._unprojection, values, inverse=inverse)

    @cached_property
    def _unprojection(self) -> Any:
        from pyproj import Transformer

        plain: Any = self.crs.source_crs if self.crs.is_bound else self.crs
        return Transformer.from_crs(plain.to_3d(), self.geographic().crs)

    @property
    def _meridian_deg(self) -> float:
        meridian = self.crs.prime_meridian
        return (
            math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))
            if meridian
            else 0.0
        )

    @cached_property
    def _geodetic(self) -> Any:
        return self.crs.geodetic_crs


def find_system(text: str, geoid: Path | None = None) -> System:
    """From `EPSG:5186`, `5186+5193`, a name such as `Lambert-93`, WKT or a PROJ string."""
    system = _named(" ".join(text.split()))
    return system.orthometric(geoid) if geoid else system


def utm_system(frame: System, xyz_m: Floats, geoid: Path | None) -> System:
    """The UTM zone of a point on the frame's own datum; near a pole, the polar grid."""
    latitude, longitude, _ = to_geodetic(xyz_m)
    if not -80 <= latitude <= 84:
        return find_system("5041" if latitude > 0 else "5042", geoid)
    zone = _utm_zone(frame, int((longitude + 180) // 6) % 60 + 1, "N" if latitude >= 0 else "S")
    return zone.orthometric(geoid) if geoid else zone


@lru_cache(maxsize=64)
def _named(text: str) -> System:
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    number = r"(?:EPSG\W*)?(\d+)(?:\s*\+\s*(?:EPSG\W*)?(\d+))?"
    code = ""
    if found := re.fullmatch(number, text, re.I) or re.fullmatch(
        rf"[^[=]*\((?=EPSG){number}\)", text
    ):
        code = "EPSG:" + "+".join(filter(None, found.groups()))
    elif found := re.fullmatch(r"(?:[^[=]*\()?([A-Z]+:\w+)\)?", text, re.I):
        code = found[1].upper()
    elif not re.search("[:=[{]", text):
        try:
            code = code_named(text)
        except InputError:
            if not (zone := re.fullmatch(r"(.+) / UTM zone (\d\d?)([NS])", text)):
                raise
            return _utm_zone(_named(zone[1]), int(zone[2]), zone[3])  # as gpsbp names its own
    try:
        crs = CRS(code or text)
    except (ProjError, ValueError):
        raise unknown_system(text) from None
    if not (crs.is_projected or crs.is_geographic or crs.is_geocentric):
        raise InputError(
            "Not a system of positions",
            f"{text} is {crs.name}, a {crs.type_name}.",
            "Give a projected, geographic or geocentric system. Join a system of heights to one "
            "with a plus, as in EPSG:5186+5193.",
        )
    return _system(_without_null_shift(crs), code)


def _without_null_shift(crs: "CRS") -> "CRS":
    """Removes `TOWGS84[0,0,0]` from a datum that EPSG knows.

    Older .prj files add it to any modern datum. PROJ would then skip every shift between two such
    datums.
    """
    from pyproj import CRS

    if crs.is_compound:
        document = crs.to_json_dict()
        parts = [_without_null_shift(part).to_json_dict() for part in crs.sub_crs_list]
        is_bound = any(part.is_bound for part in crs.sub_crs_list)
        return CRS.from_json_dict({**document, "components": parts}) if is_bound else crs
    if not has_null_shift(crs):
        return crs
    plain: Any = crs.source_crs
    is_named = not plain.datum.name.lower().startswith("unknown")
    return (
        plain
        if is_named and plain.geodetic_crs.to_epsg(min_confidence=_SAME_DATUM_PERCENT)
        else crs
    )


def has_null_shift(crs: "CRS") -> bool:
    """Whether its definition says that its datum is WGS 84's, as `TOWGS84[0,0,0]` does."""
    shift: Any = crs.coordinate_operation
    return crs.is_bound and bool(shift.towgs84) and not any(shift.towgs84)


def _system(crs: "CRS", code: str = "") -> System:
    name = f"{crs.name} ({code})" if code else crs.name
    flat, vertical = crs.sub_crs_list[:2] if crs.is_compound else (crs, None)
    first, second, third = (
        Axis(_axis_name(axis, flat), axis.abbrev, axis.unit_name, axis.unit_conversion_factor)
        for axis in crs.to_3d().axis_info
    )
    if vertical:
        if vertical.axis_info[0].direction != "up":
            raise InputError("Depths", f"{name} gives depths.", "Name a system of heights.")
        third = replace(_ORTHOMETRIC, unit=third.unit, unit_size=third.unit_size)
    elif not crs.is_geocentric:
        third = replace(_ELLIPSOIDAL, unit=third.unit, unit_size=third.unit_size)
    return System(
        flat, name, (first, second, third), code, None, vertical, len(flat.axis_info) == 3
    )


def _axis_name(axis: Any, crs: "CRS") -> str:
    """The usual name of an axis, since WKT may call it anything, such as `X`."""
    name = axis.name.lower()
    if crs.is_geocentric:
        return f"geocentric {axis.direction[-1].lower()}"
    if name.endswith(("ing", "itude", "height")):
        return name
    if crs.is_geographic:
        return "latitude" if axis.direction == "north" else "longitude"
    return f"{axis.direction}ing"


@lru_cache(maxsize=64)
def _on_same_datum(geodetic_json: str, geocentric: bool) -> System:
    """The geocentric or the geographic 3D system on a datum that is given as PROJJSON.

    It gets its EPSG code if it has one, because PROJ finds more operations by code. PROJJSON is
    used because pyproj's own constructors refuse a datum ensemble.
    """
    from pyproj import CRS

    document = CRS.from_json(geodetic_json).to_json_dict()
    model = CRS(WGS84_GEOCENTRIC if geocentric else "EPSG:4979").to_json_dict()
    kept = {key: document[key] for key in ("name", "datum", "datum_ensemble") if key in document}
    crs = CRS.from_json_dict({**kept, **{key: model[key] for key in ("type", "coordinate_system")}})
    if "id" in document and (number := crs.to_epsg(min_confidence=90)):
        registered = CRS.from_epsg(number)
        if len(registered.axis_info) == 3:
            return _system(registered, f"EPSG:{number}")
    return _system(crs)


def _utm_zone(frame: System, zone: int, hemisphere: str) -> System:
    from pyproj import CRS

    code = f"EPSG:{(32600 if hemisphere == 'N' else 32700) + zone}"
    if frame.datum_name == "WGS 84":
        return _named(code)
    model = _named(code).crs.to_json_dict()
    projected = {
        **{key: model[key] for key in ("type", "conversion", "coordinate_system")},
        "name": f"{frame.datum_name} / UTM zone {zone}{hemisphere}",
        "base_crs": frame.geographic().crs.to_2d().to_json_dict(),
    }
    return _system(CRS.from_json_dict(projected))


@lru_cache(maxsize=64)
def _offset_from_wgs84_m(geographic: str, latitude_deg: float, longitude_deg: float) -> float:
    """How far a datum lies from WGS 84 at a place; zero if PROJ knows no shift."""
    from pyproj import Transformer

    here = [latitude_deg, longitude_deg, 0.0]
    with offline():
        there = run_transformer(Transformer.from_crs(geographic, "EPSG:4979"), np.array([here]))[0]
    return float(np.nan_to_num(np.linalg.norm(to_ecef(*there) - to_ecef(*here))))
