"""The result's record, before it is judged."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.core import BANDS, SECOND_NS, middle_year
from solver.locate.fitting import Fit
from solver.locate.ranges import Ranges
from solver.locate.result import LocationResult, SystemUse
from solver.locate.screening import Screened
from solver.locate.session import Session
from solver.observables import rms, system_columns
from solver.stochastic import site_unseen_covariance_m2

FROM_PHASE = "precise point positioning"


def assemble(session: Session, ranges: Ranges, screened: Screened, fit: Fit) -> LocationResult:
    products, data = session.products, session.data
    time_ns = session.time_ns[np.unique(ranges.passes.epoch[screened.rows])]
    start_ns, end_ns = int(time_ns[0]), int(time_ns[-1])
    unseen_m2 = site_unseen_covariance_m2(
        fit.xyz_m,
        (end_ns - start_ns) / SECOND_NS,
        precise=products.precise,
        loading=bool(session.corrections.loading),
        pole_tide=ranges.has_pole_tide,
        calibrated=session.site.calibration is not None,
        calibrations_match=not products.antennas_mismatched,
    )
    systems = tuple(_system_uses(ranges, fit))
    used = {use.system for use in systems}
    bands = [each.signal.band for each in session.signals.bands if each.signal.band[0] in used]
    return LocationResult(
        xyz_m=fit.xyz_m,
        covariance_m2=fit.adjusted.covariance_m2 + unseen_m2,
        frame=products.frame,
        itrf=products.itrf,
        epoch=round(middle_year(start_ns, end_ns), 4),
        precise=products.precise,
        findings=(),
        site=replace(session.site, mark_xyz_m=fit.xyz_m, mark_source=FROM_PHASE).trace(bands),
        settings=session.settings,
        start_ns=start_ns,
        end_ns=end_ns,
        epochs=len(time_ns),
        interval_s=session.interval_s,
        systems=systems,
        models=_models(session, ranges),
        events=tuple(sorted(screened.events, key=lambda event: event.time_ns)),
        orbit_files=data.orbits.sources,
        antex_files=data.antennas.sources if data.antennas else (),
    )


def _system_uses(ranges: Ranges, fit: Fit) -> Iterator[SystemUse]:
    model, sky, residual_m = fit.model, ranges.sky, fit.adjusted.residual_m
    for system, columns in system_columns(sky.names).items():
        own = (columns.start <= model.satellite) & (model.satellite < columns.stop)
        if satellites := np.unique(model.satellite[own]).tolist():
            signals = (" + ".join(BANDS[system + d].name for d in sky.bands[s]) for s in satellites)
            yield SystemUse(
                system,
                tuple(sky.names[satellite] for satellite in satellites),
                tuple(dict.fromkeys(signals)),
                rms(residual_m[own & model.is_phase]),
                rms(residual_m[own & ~model.is_phase]),
            )


def _models(session: Session, ranges: Ranges) -> dict[str, str]:
    precise, unmodelled = session.products.precise, "not applied; the precision allows for it"
    one_band = "removed from the mean of code and phase, and estimated for the code"
    return {
        "Orbits": session.products.description
        + ("" if precise else ", with each satellite's orbit and clock error estimated"),
        "Ambiguities": "float",
        "Ionosphere": "removed by two frequencies" if session.signals.dual else one_band,
        "Troposphere": "UNB3m and Niell's mapping; zenith delay and gradients estimated",
        "Code biases": "from Bias-SINEX" if ranges.sky.biases_published.any() else "estimated",
        "Solid-earth tide": "applied, with the wind-up and the delay by gravity",
        "Ocean loading": "applied" if session.corrections.loading else unmodelled,
        "Pole tide": "applied" if ranges.has_pole_tide else unmodelled,
    }
