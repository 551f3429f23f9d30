"""What the solution leaves unexplained at each plotted epoch."""

import numpy as np

from solver.baseline.equations import normal_points as column
from solver.baseline.equations.atmosphere import FOLLOWS_SCATTER, field_partials
from solver.baseline.equations.blocks import BAND_OFFSET, POSITION, band_offset_share
from solver.baseline.equations.solutions import Outcome
from solver.baseline.sky import plotted_epochs
from solver.baseline.weighting.covariance_functions import IONOSPHERE, PHASE, TID
from solver.core import SECOND_NS, Floats, Ints, inner_record, ionosphere_share
from solver.estimation import diagonal
from solver.observables import central_mean

# An epoch's clock is the mean of the residuals within this distance of their median, so that one
# bad satellite does not shift the others.
PHASE_REACH_M = 0.05
CODE_REACH_M = 5.0


@inner_record
class Residuals:
    """Between receivers, less each epoch's clock. (signal, plotted epoch, satellite)."""

    phase_m: Floats
    code_m: Floats


def compute_residuals(outcome: Outcome) -> Residuals:
    model = outcome.adjustment.model
    differences = model.differences
    epochs = plotted_epochs(len(differences.time_ns))
    time_s = (differences.time_ns - differences.time_ns[0]) / SECOND_NS
    shape = (len(model.points), len(epochs), len(differences.satellites))
    phase_m, code_m = np.full((2, *shape), np.nan)
    plotted = np.full(len(time_s), -1)
    plotted[epochs] = np.arange(len(epochs))
    shares = np.zeros((shape[0], 1, shape[2]))
    ambiguities = outcome.estimate.values[model.unknowns.first_ambiguity :]
    biases_m = outcome.estimate.values[model.unknowns.of_biases]
    for index, points in enumerate(model.points):
        screened, signal = points.screened, points.screened.signal
        arc = model.unknowns.arcs.numbering[index][screened.arc]
        shown = np.flatnonzero((arc >= 0) & (plotted[screened.epoch] >= 0))
        epoch, own = screened.epoch[shown], screened.satellite[shown]
        row, satellite = plotted[epoch], own + signal.columns.start
        shares[index, 0, signal.columns] = ionosphere_share(signal.wavelength_m)
        offset_share = float(band_offset_share(signal.wavelength_m)[0])
        neutral_m, delay_m = _modelled_m(outcome, time_s, epoch, satellite, offset_share)
        delay_m *= shares[index, 0, satellite]
        cycles = ambiguities[arc[shown]] + points.cycles_removed[screened.arc[shown]]
        biases = model.unknowns.biases.partials(
            signal, own, differences.elevation_rad[epoch, satellite]
        )
        constant_m = cycles * signal.wavelength_m[own] + biases @ biases_m[: biases.shape[1]]
        phase_m[index, row, satellite] = screened.phase_m[shown] - neutral_m + delay_m - constant_m
        code_m[index, row, satellite] = screened.code_m[shown] - neutral_m - delay_m
    variances = outcome.adjustment.variances
    segment = model.bins.of(time_s[epochs]) // model.bins.per_segment
    ionosphere_m2 = variances.common[[TID, IONOSPHERE]].sum(axis=0)[segment, None]
    looseness = ionosphere_m2 / variances.own[:, PHASE].sum(axis=0).mean()
    delay_m = shares * _own_ionosphere_m(phase_m, shares, looseness)
    return Residuals(
        _less_clock(phase_m + delay_m, PHASE_REACH_M), _less_clock(code_m - delay_m, CODE_REACH_M)
    )


def _modelled_m(
    outcome: Outcome, time_s: Floats, epoch: Ints, satellite: Ints, offset_share: float
) -> tuple[Floats, Floats]:
    """The estimated position and troposphere's effect, and the smooth ionosphere's on L1."""
    model, values = outcome.adjustment.model, outcome.estimate.values
    unknowns = model.unknowns
    described = column.describe(model.differences, time_s, epoch, satellite)
    partials = field_partials(unknowns.fields, column.rays_of(described, np.ones(1)))
    effects_m = [
        described[:, column.PARTIALS] @ (values[POSITION] + offset_share * values[BAND_OFFSET]),
        np.zeros(len(epoch)),
    ]
    knots_s = np.arange(unknowns.knots.count) * unknowns.knots.spacing_s
    for index, name in enumerate(unknowns.fields):
        value_m = np.interp(time_s[epoch], knots_s, values[unknowns.of_field(index)])
        effects_m[name in FOLLOWS_SCATTER] += partials[:, index] * value_m
    return effects_m[0], effects_m[1]


def _own_ionosphere_m(phase_m: Floats, shares: Floats, looseness: Floats) -> Floats:
    """(epoch, satellite) what is left of the delay on L1, solved together with each signal's clock.

    `looseness` is its variance over the phases'. One signal alone cannot tell it from other errors.
    """
    known = ~np.isnan(phase_m)
    if known.sum(axis=0).max(initial=0) < 2:
        return np.zeros(phase_m.shape[1:])
    effect, observed_m = -shares * known, np.where(known, phase_m, 0)
    variance = 1 / ((effect**2).sum(axis=0) + 1 / looseness)
    delay_m = variance * (effect * observed_m).sum(axis=0)
    by_epoch = effect.transpose(1, 0, 2)
    normal = -(by_epoch * variance[:, None]) @ by_epoch.transpose(0, 2, 1)
    diagonal(normal)[:] += known.sum(axis=2).T + 1e-9
    right = (observed_m - effect * delay_m).sum(axis=2).T
    clock_m = np.linalg.solve(normal, right[..., None])
    return delay_m - variance * (by_epoch * clock_m).sum(axis=1)


def _less_clock(table_m: Floats, reach_m: float) -> Floats:
    """Where a signal has one satellite only, its clock takes everything and nothing is left."""
    several = np.count_nonzero(~np.isnan(table_m), axis=-1, keepdims=True) > 1
    clock_m = central_mean(table_m.reshape(-1, table_m.shape[-1]), reach_m)
    return np.where(several, table_m - clock_m.reshape(several.shape), np.nan)
