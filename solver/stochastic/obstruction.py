"""Trees or walls at one end, seen in how its signal strengths differ from the other end's.

Under open sky two receivers get a satellite equally strongly, but for their antennas' gain. Foliage
weakens each signal by its own amount, which changes within a minute. What is weakened is also
diffracted, and the phase's error grows with the loss.
"""

from dataclasses import replace

import numpy as np

from solver.core import BANDS, Floats, inner_record
from solver.observables import Differences, Signal

# Strengths are compared above this elevation, where open ground's reflections change them little,
COMPARED_ABOVE_RAD = np.radians(20)
# and on the carriers above this frequency. On L2, receivers track and rate a signal in unlike ways.
COMPARED_ABOVE_HZ = 1.5e9
# Their change is taken over about this time.
FADING_S = 30.0
OPEN_SKY_SCATTER_DB = 1.3  # under open sky, the differences of strength scatter by less
FOREST_SCATTER_DB = 1.8  # in a forest, by more
# This share of a site's signals is taken to come through a gap.
CLEAR_SHARE = 0.15
# The diffraction error grows tenfold with so much loss,
TENFOLD_DB = 28.0
# and with this power of 1 / sin(elevation), as the path through the foliage lengthens.
PATH_POWER = 0.4
# What weakens a signal also lengthens its path, by this much on average.
DELAY_M_PER_DB = 0.0007
# A part of the diffraction is alike over a part of the sky. It goes into the position and leaves no
# residual, so in a forest the position's variance is this many times what the residuals say.
WIDENING = 3.2
# Half of that excess is gone in a session this long, as the satellites cross such a part.
CROSSING_S = 900.0
# Residuals in a forest are up to this many times the largest that are sound under open sky.
RESIDUAL_GROWTH = 4.0


@inner_record
class Obstruction:
    share: float  # 0 under open sky, 1 in a forest
    sign: float  # 1 if it is the rover that is obstructed, -1 if the base
    scatter_db: float
    clear_db: dict[str, float]  # by signal: that end's strength less the other's, through a gap

    @property
    def end(self) -> int:
        """0 for the base, 1 for the rover."""
        return int(self.sign > 0)

    def widening(self, span_s: float) -> float:
        return 1 + self.share * (WIDENING - 1) / (1 + span_s / CROSSING_S)

    def averaging(self, span_s: float, longer_s: float) -> float:
        """The factor on the position's variance when a session grows to `longer_s`.

        In a forest the errors average out only as the satellites cross parts of the sky.
        """
        return float(((CROSSING_S + span_s) / (CROSSING_S + longer_s)) ** self.share)

    @property
    def residual_growth(self) -> float:
        return 1 + self.share * (RESIDUAL_GROWTH - 1)

    def loss_db(self, signal: Signal) -> Floats:
        """(epoch, satellite) what the obstruction takes; 0 where that is not known."""
        if signal.strength_gap_db is None or signal.label not in self.clear_db:
            return np.zeros(signal.phase_m.shape, np.float32)
        return np.nan_to_num(self.clear_db[signal.label] - self.sign * signal.strength_gap_db).clip(
            0
        )

    def diffraction(self, loss_db: Floats, sine: Floats) -> Floats:
        """The factor on the diffraction error's sigma."""
        return self.share * 10 ** (loss_db / TENFOLD_DB) * sine**-PATH_POWER

    def less_delay(self, differences: Differences) -> Differences:
        """With the phase's mean delay for each decibel of loss taken out."""
        per_db_m = self.sign * self.share * DELAY_M_PER_DB
        signals = (
            replace(each, phase_m=each.phase_m - per_db_m * self.loss_db(each))
            for each in differences.signals
        )
        return replace(differences, signals=tuple(signals))


def find_obstruction(differences: Differences) -> Obstruction | None:
    """None under open sky, and if either receiver reports no strengths."""
    lag = min(max(round(FADING_S / differences.interval_s), 1), len(differences.time_ns) - 1)
    gaps, scatters, changes, leaning = {}, [], [], 0.0
    for signal in differences.signals:
        if signal.strength_gap_db is None or signal.strength_db is None:
            continue
        gap_db = np.where(np.isnan(signal.phase_m), np.nan, signal.strength_gap_db)
        gaps[signal.label] = gap_db
        elevation_rad = differences.elevation_rad[:, signal.columns]
        high = ~np.isnan(gap_db) & (elevation_rad > COMPARED_ABOVE_RAD)
        if BANDS[signal.band].centre_hz < COMPARED_ABOVE_HZ or high.any(axis=0).sum() < 3:
            continue
        sine = np.sin(elevation_rad[high])
        scatters.append(_less_trend(gap_db[high], sine))
        # var(rover) − var(base) is the covariance of their difference with their sum.
        leaning += float(scatters[-1] @ _less_trend(signal.strength_db[high], sine))
        changes.append((gap_db[lag:] - gap_db[:-lag])[high[lag:] & high[:-lag]] if lag else [])
    if not scatters or not len(change_db := np.concatenate(changes)):
        return None
    # Foliage raises both the scatter over the sky and the change in time. Unlike receivers raise
    # only the first, and weak antennas mainly the second, so their geometric mean is taken.
    scatter_db = np.sqrt(np.abs(np.concatenate(scatters)).mean() * np.abs(change_db).mean())
    share = float(np.interp(scatter_db, (OPEN_SKY_SCATTER_DB, FOREST_SCATTER_DB), (0, 1)))
    if not share:
        return None
    sign = 1.0 if leaning > 0 else -1.0
    clear_db = {
        label: float(np.nanquantile(sign * gap_db, 1 - CLEAR_SHARE))
        for label, gap_db in gaps.items()
        if not np.isnan(gap_db).all()
    }
    return Obstruction(share, sign, float(scatter_db), clear_db)


def _less_trend(values: Floats, sine: Floats) -> Floats:
    """What a straight line in the sine of the elevation leaves."""
    spread, values = sine - sine.mean(), values - values.mean()
    return values - spread * (spread @ values) / (spread @ spread + 1e-9)
