"""The vector to a stop of a walk."""

from dataclasses import dataclass, replace

import numpy as np

from solver.baseline import BaselineResult, Sky
from solver.core import enu_axes, to_ns, tolerance_of
from solver.observables import GIVEN
from solver.track import Stop, TrackResult

# The sky of a result that has no plots.
NO_SKY = Sky(np.empty(0, np.int64), (), *np.empty((2, 0, 0)), *np.empty((2, 0, 0), bool))
# The keys of a baseline's `models`, which programs look up in a stop's too.
_MODELS = (
    "Orbits", "Ionosphere", "Troposphere", "Antennas", "Earth tides", "Wind-up", "Phase noise",
    "Sampling",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class StopVector(BaselineResult):
    """The mean of a walk's path over one stop. It goes wherever a static baseline does.

    The integers are those of the whole walk, so a stop has no working of its own: no search, sky,
    satellites, residuals or convergence. It has one solution, which `float_solution` repeats.
    """

    satellite_count: int = 0  # the most that one of its epochs used


def vector_to_stop(track: TrackResult, stop: Stop) -> StopVector:
    """A solved stop as a baseline. Its code position is the base's plus the vector."""
    assert stop.solution
    base, solution, path = track.base, stop.solution, track.path
    start_ns, end_ns = to_ns(stop.span.start), to_ns(stop.span.end)
    first, last = np.searchsorted(path.time_ns, (start_ns, end_ns)).clip(max=len(path) - 1)
    mark_xyz_m = base.mark_xyz_m + solution.dxyz_m
    antenna_enu_m = (*track.rover.antenna_enu_m[:2], stop.height_m)
    rover = replace(
        track.rover,
        name=stop.name,
        mark_xyz_m=mark_xyz_m,
        mark_source="base plus vector",
        is_surveyed=True,
        code_xyz_m=base.code_xyz_m + solution.dxyz_m,
        code_sigma_m=base.code_sigma_m,
        antenna_enu_m=antenna_enu_m,
        height_source=track.rover.height_source if stop.span.height_m is None else GIVEN,
        reference_point_xyz_m=mark_xyz_m + np.array(antenna_enu_m) @ enu_axes(mark_xyz_m),
    )
    method = f"a stop of the walk in {rover.files[0]}, on the integers of its whole path"
    return StopVector(
        base=base,
        rover=rover,
        start_ns=start_ns,
        end_ns=end_ns,
        epochs=stop.epochs,
        interval_s=path.interval_s,
        status="fixed" if stop.status == "fixed" else "float",
        findings=stop.findings,
        float_solution=solution,
        fixed_solution=solution if stop.status == "fixed" else None,
        tolerance_m=tolerance_of(track.settings).over(solution.length_m),
        more_time_s=None,
        search=None,
        signals=track.signals,
        satellites=(),
        events=(),
        models={"Method": method, **dict.fromkeys(_MODELS, "as for the whole walk")},
        phase_rms_m=track.phase_rms_m,
        sky=NO_SKY,
        residuals_m={},
        convergence=(),
        settings=track.settings,
        orbit_files=track.orbit_files,
        antex_file=track.antex_file,
        antex_files=track.antex_files,
        satellite_count=int(path.satellites[first : last + 1].max()),
    )
