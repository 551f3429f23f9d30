"""What a projection does to distances and directions at a point."""

from dataclasses import dataclass

import numpy as np

from solver.coordinates.proj.systems import System
from solver.core import Floats

# The step for differentiating a projection numerically. The scale is then good to 1e-10.
_STEP_M = 100.0


@dataclass(frozen=True)
class GridFactors:
    """On a projection that is not conformal, `scale` is the geometric mean over directions."""

    scale: float  # grid distance over distance on the ellipsoid
    convergence_deg: float  # grid azimuth = geodetic azimuth - convergence
    height_factor: float  # distance on the ellipsoid over ground distance

    @property
    def combined(self) -> float:
        """Grid distance over ground distance."""
        return self.scale * self.height_factor


def east_north_m(system: System, values: Floats) -> Floats:
    """Easting and northing in metres, (point, 2), whatever the system's axes and unit."""
    signs = {"east": (1, 0), "west": (-1, 0), "north": (0, 1), "south": (0, -1)}
    return values[:, :2] @ np.array(
        [np.multiply(signs[a.direction], a.unit_size) for a in system.axes[:2]]
    )


def grid_factors(system: System, values: Floats, heights_m: Floats) -> list[GridFactors]:
    """The factors at points of a projected system that have those ellipsoidal heights.

    With J the Jacobian of the projection, the scale is √|det J|. The height factor is R / (R + h),
    where R is Gauss's mean radius of curvature.
    """
    geod = system.crs.get_geod()
    assert geod
    latitudes, longitudes = system.locate(values).T.tolist()
    count = len(latitudes)

    def stepped(azimuth_deg: float) -> Floats:
        lon, lat, _ = geod.fwd(longitudes, latitudes, [azimuth_deg] * count, [_STEP_M] * count)
        return east_north_m(system, system.at(np.c_[lat, lon]))

    north, east = ((stepped(a) - stepped(a + 180)) / (2 * _STEP_M) for a in (0, 90))
    scales = np.sqrt(np.abs(east[:, 0] * north[:, 1] - east[:, 1] * north[:, 0]))
    convergences_deg = -np.degrees(np.arctan2(north[:, 0], north[:, 1]))
    radii_m = geod.b / (1 - geod.es * np.sin(np.radians(latitudes)) ** 2)  # Gauss's mean radius
    columns = np.c_[scales, convergences_deg, radii_m / (radii_m + heights_m)]
    return [GridFactors(*row) for row in columns.tolist()]
