"""One receiver's epochs, made ready to be reduced."""

from dataclasses import replace

import numpy as np

from solver.core import (
    SECOND_NS,
    InputError,
    Ints,
    Observations,
    Settings,
    format_span,
    inner_record,
)
from solver.locate.products import Products, choose_products, orbits_for_code
from solver.observables import (
    TAG_SLACK_NS,
    Corrections,
    LocationData,
    SetUp,
    SiteSignals,
    all_corrections,
    antenna_position,
    between,
    choose_site_signals,
    on_gps_time,
    phase_in_cycles,
    set_up,
)

# Epochs closer than this add time and no accuracy. The densest usual clocks have this step too.
THINNED_S = 30.0
# A short session is thinned less, and keeps at least this many epochs.
LEAST_EPOCHS = 40


@inner_record
class Session:
    data: LocationData
    settings: Settings
    time_ns: Ints  # (epoch,)
    interval_s: float
    site: SetUp  # at its code position
    products: Products
    signals: SiteSignals
    corrections: Corrections


def prepare_session(data: LocationData, settings: Settings) -> Session:
    """The epochs, the products and the signals, and where the code puts the mark."""
    given = data.observations
    fix = antenna_position(given, orbits_for_code(data.orbits), _chosen_epochs(given, settings)[0])
    observations = phase_in_cycles(on_gps_time(given, fix))
    epochs, interval_s = _chosen_epochs(observations, settings)
    time_ns, site = (
        observations.time_ns[epochs],
        set_up(observations, settings.rover, fix, data.antennas),
    )
    corrections = all_corrections([site], data.orbits, time_ns)
    data = replace(data, observations=observations, warnings=data.warnings + corrections.warnings)
    signals = choose_site_signals(observations, epochs, data.orbits.glonass_channels, settings)
    products = choose_products(data, time_ns)
    return Session(data, settings, time_ns, interval_s, site, products, signals, corrections)


def _chosen_epochs(observations: Observations, settings: Settings) -> tuple[Ints, float]:
    """Those between the start and the end, thinned to the round times; and their interval."""
    time_ns = observations.time_ns
    chosen = np.flatnonzero(between(time_ns, settings.start, settings.end))
    if len(chosen) < 2:
        raise InputError(
            "Too few epochs",
            f"{observations.sources[0]} runs from {format_span(time_ns[0], time_ns[-1])}, and "
            f"{len(chosen)} of its epochs can be used.",
            "Give a longer file, or a start and an end within that span, in GPS time.",
        )
    interval_s = max(round(observations.interval_s, 3), 1e-3)
    stride = max(min(int(THINNED_S / interval_s + 0.01), len(chosen) // LEAST_EPOCHS), 1)
    if stride > 1:
        slot = (time_ns[chosen] + TAG_SLACK_NS) // round(stride * interval_s * SECOND_NS)
        chosen = chosen[np.diff(slot, prepend=-1) > 0]
    return chosen, stride * interval_s
