"""A solved baseline as a vector of a network."""

from solver.baseline import BaselineResult
from solver.core import ORBIT_FRAME, Vector, middle_year


def solved_vector(result: BaselineResult, base: str, rover: str) -> Vector:
    """The result as a vector between marks of those names, in the frame of the orbits."""
    forced = result.status == "fixed" and result.settings.ambiguities == "force"
    return Vector(
        base,
        rover,
        result.solution.dxyz_m,
        result.solution.covariance_m2,
        status="forced" if forced else result.status,
        verdict=result.verdict,
        frame=ORBIT_FRAME,
        epoch=middle_year(result.start_ns, result.end_ns),
        span_ns=(result.start_ns, result.end_ns),
    )
