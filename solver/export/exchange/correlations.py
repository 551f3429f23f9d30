"""What the exchange files say of vectors that were observed together."""

from solver.adjustment import session_clusters, variance_factors
from solver.core import Vector, VectorCluster
from solver.report import Survey

# A file has a block for every two vectors of a session. This many vectors make 20,000 blocks, or 10
# MB.
MOST_CORRELATED = 200


def correlated_sessions(survey: Survey) -> list[VectorCluster]:
    """Each session's adjusted vectors with their joint covariance, unless that is too large."""
    return session_clusters(_adjusted(survey), MOST_CORRELATED)


def dependent_factors(survey: Survey) -> dict[Vector, float]:
    """What to multiply the covariances of dependent vectors by, if they go without correlations."""
    return variance_factors(_adjusted(survey))


def _adjusted(survey: Survey) -> tuple[Vector, ...]:
    return survey.adjustment.network.vectors if survey.adjustment else ()
