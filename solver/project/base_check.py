"""A baseline whose base is compared with its own position, if the settings ask for that."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.baseline import BaselineResult, solve_baseline
from solver.core import (
    SECOND_NS,
    BaseOrigin,
    ControlPoint,
    Finding,
    OnProgress,
    Settings,
    decimal_year,
    gravest_first,
    portion,
    silent,
    to_datetime,
)
from solver.observables import BaselineData, LocationData
from solver.quality import (
    BASE_UNCONFIRMED,
    SHORTEST_LOCATED_S,
    base_confirmation_finding,
    confirm,
    gains_on_code,
    unconfirmed_base,
)

_SOLVING_SHARE = 0.6  # of the progress bar


def solve_and_confirm(
    data: BaselineData, settings: Settings, progress: OnProgress
) -> BaselineResult:
    share = _SOLVING_SHARE if settings.base_to_confirm else 1.0
    result = solve_baseline(data, settings, portion(progress, 0, share))
    return confirm_base(result, data, portion(progress, share, 1))


def confirm_base(
    result: BaselineResult, data: BaselineData, progress: OnProgress = silent
) -> BaselineResult:
    """The result with a finding on its base's own position, if `Settings.confirm_base` asks."""
    if not result.settings.base_to_confirm:
        return result
    others = [finding for finding in result.findings if finding.code != BASE_UNCONFIRMED]
    return replace(result, findings=gravest_first([*_findings(result, data, progress), *others]))


def _findings(
    result: BaselineResult, data: BaselineData, progress: OnProgress
) -> Iterator[Finding]:
    from solver.campaign import own_position
    from solver.coordinates import Grid, find_system, frame_allowance_m, from_orbit_frame

    base, settings = result.base, result.settings
    origin = settings.base_origin or BaseOrigin(text="")
    assert settings.base_to_confirm
    name, epoch = settings.base_to_confirm
    grid = Grid(frame=name or origin.frame, control_crs=origin.crs)
    epoch, time_ns = epoch or origin.epoch, data.base.time_ns
    advice = "Name both, as in --confirm-base ITRF2020@2024.5."
    if not base.is_surveyed:
        yield unconfirmed_base("it has no coordinates.", "Give the base position.")
        return
    if not grid.names_frame:
        yield unconfirmed_base("the frame and epoch of its coordinates are not known.", advice)
        return
    frame, observed = grid.frame_system(), decimal_year(to_datetime(int(time_ns[0])))
    allowance_m = frame_allowance_m(frame, base.code_xyz_m, epoch, observed)
    if origin.geoid or (origin.crs and find_system(origin.crs).vertical):
        allowance_m[1] = np.inf  # a geoid's error is not known
    if not gains_on_code(allowance_m).any():
        why = f"{frame.datum_name} at that epoch is not tied to the orbits' frame within a metre."
        yield unconfirmed_base(
            why if epoch else "the epoch of its coordinates is not known.", advice
        )
        return
    if (time_ns[-1] - time_ns[0]) / SECOND_NS < SHORTEST_LOCATED_S:
        yield unconfirmed_base(f"it observed for less than {SHORTEST_LOCATED_S / 60:.0f} minutes.")
        return
    alone = LocationData(data.base, data.orbits, data.antennas)
    own = own_position(alone, replace(settings, rover=settings.base), progress)
    if own.xyz_m is None:
        yield unconfirmed_base(own.problem)
        return
    own = replace(own, xyz_m=from_orbit_frame(own.xyz_m, own.itrf, own.epoch, frame))
    covariance_m2 = np.array(origin.covariance_m2) if origin.covariance_m2 else None
    point = ControlPoint(base.name, base.mark_xyz_m, covariance_m2)
    yield base_confirmation_finding(confirm(point, None, own, allowance_m))
