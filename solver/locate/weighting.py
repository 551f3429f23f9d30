"""Variance component estimation, and less weight for outliers."""

import numpy as np

from solver.locate.adjustment import Adjusted, Weights
from solver.locate.model import SiteModel
from solver.observables import system_columns
from solver.stochastic import shrunk_variance

# The table's size of an error counts as this many degrees of freedom beside the data's.
TABLE_DOF = 6.0
# No variance is taken to be a smaller share of the table's than this.
LEAST_FACTOR = 0.1
# If a normal point is further off, its variance is raised until it is only this many sigmas off.
OUTLIER_SIGMAS = 3.5
# These drift more smoothly than the table's processes do, so residuals understate them. Their
# factors may rise but not fall.
BROADCAST_ERRORS = ("satellite clock", "satellite bias", "along track", "across track")
# These errors differ from one satellite to the next, so each satellite has a factor of its own.
OF_ONE_SATELLITE = ("orbit", "code bias", *BROADCAST_ERRORS)


def table_weights(model: SiteModel) -> Weights:
    factors = np.ones((len(model.sources), len(model.satellites)))
    return Weights(factors, np.ones(len(model.observed_m)))


def reweighed(model: SiteModel, weights: Weights, adjusted: Adjusted) -> Weights:
    """Each factor becomes the squares of its errors over their redundancy (Förstner 1979)."""
    factors = np.empty_like(weights.factors)
    squares = weights.factors * adjusted.squares
    systems = system_columns(model.satellites).values()
    for row, (name, source) in enumerate(model.sources.items()):
        for columns in [slice(None)] if source.owner == "sky" else systems:
            own, dof = squares[row, columns], adjusted.redundancy[row, columns]
            if name in OF_ONE_SATELLITE:
                each = shrunk_variance(1.0, own, dof, TABLE_DOF)
                usual = np.median(each[dof > 0]) if (dof > 0).any() else 1.0
                factors[row, columns] = shrunk_variance(float(usual), own, dof, TABLE_DOF)
            else:
                factors[row, columns] = shrunk_variance(1.0, own.sum(), dof.sum(), TABLE_DOF)
        factors[row] = factors[row].clip(1.0 if name in BROADCAST_ERRORS else LEAST_FACTOR)
    doubt = weights.doubt * (adjusted.standardised / OUTLIER_SIGMAS) ** 2
    return Weights(factors, doubt.clip(1.0))
