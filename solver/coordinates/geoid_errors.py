"""The error of a geoid model, or of the ellipsoid where a job has no geoid."""

import numpy as np

from solver.coordinates.grid import Grid
from solver.coordinates.proj.geoids import above_geoid
from solver.coordinates.proj.systems import find_system
from solver.core import Floats, inner_record

# One sigma of a regional geoid, unless the user gives one. The best national models are this good.
REGIONAL_GEOID_M = 0.015
# A model of the whole Earth, such as EGM2008, is good to a decimetre or two.
GLOBAL_GEOID_M = 0.15
# The correlation length of a geoid's errors. It gives a regional geoid a slope error of 0.9 ppm.
_ERROR_LENGTH_M = 10_000.0
# The correlation length of the geoid's own undulation.
_UNDULATION_LENGTH_M = 20_000.0
# One sigma of that undulation. The two give a deflection of the vertical of 6 seconds of arc, or 29
# ppm, in each direction. Mountains have several times more.
_UNDULATION_M = 1.0
# Latitude, longitude and height of places in three oceans, which only a global model covers.
_FAR_APART = np.array([[-30.0, -20.0, 0.0], [-30.0, 80.0, 0.0], [30.0, -150.0, 0.0]])


@inner_record
class GeoidError:
    """A random surface, with the third-order Markov covariance that is usual for a geoid."""

    sigma_m: float
    length_m: float

    @property
    def slope_ppm(self) -> float:
        """One sigma of the surface's slope in any direction: σ / (√3 length)."""
        return 1e6 * self.sigma_m / (self.length_m * 3**0.5)

    def variances_m2(
        self, at_xyz_m: Floats, known_xyz_m: Floats, weights: Floats, own: float = 1.0
    ) -> Floats:
        """The error variance that remains at each point after a correction from known points.

        With N the surface and w the (point, known) `weights`, it is the variance of

            own · N(point) − Σ w · N(known)
        """
        across, among = (
            self._correlations(xyz_m, known_xyz_m) for xyz_m in (at_xyz_m, known_xyz_m)
        )
        shares = own**2 + (weights * (weights @ among - 2 * own * across)).sum(axis=1)
        return self.sigma_m**2 * np.maximum(shares, 0.0)

    def _correlations(self, first_m: Floats, second_m: Floats) -> Floats:
        """(1 + x + x²/3) exp(−x), with the distance x in units of the length."""
        x = np.linalg.norm(first_m[:, None] - second_m[None], axis=2) / self.length_m
        return (1 + x + x**2 / 3) * np.exp(-x)


# Where the ellipsoid stands in for sea level, the whole geoid is the error.
WITHOUT_GEOID = GeoidError(_UNDULATION_M, _UNDULATION_LENGTH_M)


def geoid_error(grid: Grid, of_control: bool = False) -> GeoidError | None:
    """The error of the geoid behind the results' heights, or behind the control's.

    It is None if those heights are ellipsoidal.
    """
    crs = grid.control_crs if of_control else grid.crs
    vertical = find_system(crs).vertical if crs else None
    if grid.geoid:
        is_global = bool(np.isfinite(above_geoid(grid.geoid, _FAR_APART)).all())
    elif vertical:
        area = vertical.area_of_use
        is_global = bool(area and area.east - area.west == 360)
    else:
        return None
    usual_m = GLOBAL_GEOID_M if is_global else REGIONAL_GEOID_M
    sigma_m = usual_m if grid.geoid_sigma_m is None else grid.geoid_sigma_m
    return GeoidError(sigma_m, _ERROR_LENGTH_M)
