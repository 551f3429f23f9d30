"""What a geoid's error does to heights above sea level."""

from collections.abc import Iterator

import numpy as np

from solver.core.findings import Finding
from solver.core.geodesy import precision_95_m
from solver.core.records import Floats, inner_record
from solver.core.settings import BaseOrigin, Settings
from solver.core.tolerance import format_length, tolerance_of

# One sigma of a regional geoid, unless the user gives one. The best national models are this good.
REGIONAL_GEOID_M = 0.015
# The correlation length of a geoid's errors. It gives a regional geoid a slope error of 0.9 ppm.
GEOID_ERROR_LENGTH_M = 10_000.0


@inner_record
class GeoidError:
    """A random surface, with the third-order Markov covariance that is usual for a geoid."""

    sigma_m: float
    length_m: float = GEOID_ERROR_LENGTH_M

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

    def from_benchmark_m2(self, offsets_m: Floats) -> Floats:
        """The variance of each point's height, (point, 3) from a mark whose height is held."""
        return self.variances_m2(offsets_m, np.zeros((1, 3)), np.ones((len(offsets_m), 1)))

    def _correlations(self, first_m: Floats, second_m: Floats) -> Floats:
        """(1 + x + x²/3) exp(−x), with the distance x in units of the length."""
        x = np.linalg.norm(first_m[:, None] - second_m[None], axis=2) / self.length_m
        return (1 + x + x**2 / 3) * np.exp(-x)


def geoid_error_of_base(origin: BaseOrigin | None) -> GeoidError | None:
    """None unless the base's height was given above sea level."""
    if origin and origin.geoid_sigma_m is not None:
        return GeoidError(origin.geoid_sigma_m)
    return GeoidError(REGIONAL_GEOID_M) if origin and origin.geoid else None


def geoid_findings(
    added_m2: float, vertical_95_m: float, allowed_m: float, advice: str
) -> Iterator[Finding]:
    """A flag if it is the geoid's variance that takes a height beyond the tolerance."""
    added_m = precision_95_m(added_m2 * np.eye(3))[1]
    if vertical_95_m <= allowed_m < (total_m := float(np.hypot(vertical_95_m, added_m))):
        text = (
            f"With the geoid's error, the height above sea level is good to "
            f"{format_length(total_m)} (95%); the tolerance is {format_length(allowed_m)}."
        )
        yield Finding("flag", "geoid", text, advice)


def geoid_findings_of_line(
    settings: Settings, dxyz_m: Floats, vertical_95_m: float
) -> Iterator[Finding]:
    """Of a point that is `dxyz_m` from the base."""
    if error := geoid_error_of_base(settings.base_origin):
        added_m2 = float(error.from_benchmark_m2(dxyz_m[None])[0])
        allowed_m = tolerance_of(settings).over(float(np.linalg.norm(dxyz_m)))[1]
        advice = "More time cannot help. Use a better geoid, or a nearer benchmark as the base."
        yield from geoid_findings(added_m2, vertical_95_m, allowed_m, advice)
