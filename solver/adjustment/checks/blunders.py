"""Finds the few mistakes that best explain a network's misfit.

This is Baarda's (1968) data snooping, with a hypothesis for each vector, each occupation's height,
each occupation's position and each control point. The best hypothesis becomes an extra unknown, and
the search goes on.

As in Rosner's (1983) test for several outliers, a suspect is kept only if it is significant against
the scatter that remains without it. So mistakes do not mask each other, and covariances that are
all too small produce no suspects.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from solver.adjustment.estimation.model import Model, Solved
from solver.adjustment.estimation.statistics import chi_square_quantile
from solver.adjustment.result import Suspect
from solver.core import ENU_MASKS, Bools, Components, ControlPoint, Floats

# The chance of finding any suspect in a sound network.
FALSE_ALARM = 0.01
# Baarda's level of significance for a single test.
_SINGLE_TEST = 0.001
# Explanations whose χ² differ by less are within odds of 20 to 1 of each other.
_TIE = 6.0
# With more suspects than this, the network is wrong as a whole.
_MOST_SUSPECTS = 20
# The network can detect a bias if it sees it with this share of the observation's own weight.
_VISIBLE_SHARE = 1e-6
# It can also detect one that it determines to better than a metre. The unit is 1/m².
_VISIBLE_WEIGHT = 1.0
# If a control point's plan or height is checked this much more weakly than the other, then only the
# Earth's curvature checks it, and no other control point does.
_CURVATURE_SHARE = 1e-3

Kind = Literal["vector", "height", "centring", "control"]


@dataclass(frozen=True)
class _Hypothesis:
    kind: Kind
    row: int
    name: str
    station: str  # whose east, north and up describe it
    components: Components = "3d"  # those that it may be wrong in


def find_suspects(model: Model, free: Solved, constrained: Solved) -> tuple[Suspect, ...]:
    """Searches the vectors and occupations without the control, then the control."""
    hypotheses = [
        _Hypothesis("vector", row, vector.label, vector.base)
        for row, vector in enumerate(model.vectors)
    ]
    for row, (name, station) in enumerate(model.occupations.items(), len(model.vectors)):
        hypotheses.append(_Hypothesis("height", row, name, station, "height"))
        hypotheses.append(_Hypothesis("centring", row, name, station))
    search = _Search(model, free, hypotheses)
    unseen = search.statistics() < 0
    groups = search.run(~unseen)
    if constrained is free:
        return tuple(map(_first_of, groups))

    for row, point in enumerate(constrained.control, len(model.equations.nodes)):
        tested = _testable(model, constrained, row, point.station)
        hypotheses.append(_Hypothesis("control", row, point.station, point.station, tested))
    search = _Search(model, constrained, hypotheses)
    narrowed = []
    for group in groups:
        tied = search.best(np.isin(np.arange(len(hypotheses)), list(group))) or list(group)
        narrowed.append({index: group[index] for index in tied})
        search.absorb(tied[0])
    on_control = search.run(np.concatenate([unseen, np.ones(len(constrained.control), bool)]))
    # The control may decide between tied explanations only if none of it is suspect.
    return tuple(map(_first_of, groups + on_control if on_control else narrowed))


def unchecked_heights(model: Model, solved: Solved, checks: Sequence[ControlPoint]) -> list[str]:
    """The occupations whose antenna height could be wrong by any amount without a trace.

    A check point with a known height reveals such an error at its own station, and at those that
    are held.
    """
    seen = {point.station for point in checks if point.components != "plan"}
    seen |= {point.station for point in solved.control if seen and point.components != "plan"}
    rows = enumerate(model.occupations.items(), len(model.vectors))
    heights = [_Hypothesis("height", row, name, station, "height") for row, (name, station) in rows]
    heights = [height for height in heights if height.station not in seen]
    if not heights:
        return []
    statistics = _Search(model, solved, heights).statistics()
    return [height.name for height, value in zip(heights, statistics, strict=True) if value < 0]


def _testable(model: Model, solved: Solved, row: int, station: str) -> Components:
    """The components of a control point that other control checks."""
    own = solved.control[row - len(model.equations.nodes)].components
    if own != "3d" or not solved.fit.equations.partial:
        return own
    axes = model.axes[model.stations[station]]
    east, north, up = np.diag(axes @ solved.fit.bias_weight[row] @ axes.T)
    if up < _CURVATURE_SHARE * min(east, north):
        return "plan"
    return "height" if max(east, north) < _CURVATURE_SHARE * up else "3d"


def _first_of(group: dict[int, Suspect]) -> Suspect:
    first, *others = group.values()
    return replace(first, alternatives=tuple(others))


class _Search:
    """The test statistics of some hypotheses, given those absorbed so far."""

    def __init__(self, model: Model, solved: Solved, hypotheses: Sequence[_Hypothesis]) -> None:
        self._model, self._solved, self._hypotheses = model, solved, tuple(hypotheses)
        fit = solved.fit
        self._rows = np.array([hypothesis.row for hypothesis in hypotheses])
        self._axes = model.axes[[model.stations[hypothesis.station] for hypothesis in hypotheses]]
        self._is_height = np.array([hypothesis.kind == "height" for hypothesis in hypotheses])
        self._masks = np.array([ENU_MASKS[hypothesis.components] for hypothesis in hypotheses])
        own = np.einsum("rii->r", fit.own_weight)[self._rows] / 3
        self._visible = np.minimum(_VISIBLE_SHARE * own, _VISIBLE_WEIGHT)
        self._gradient = -fit.weighted_residual  # (row, 3) a bias is weight⁻¹ @ gradient
        self._weight = fit.bias_weight  # (row, 3, 3)
        self._absorbed: list[Floats] = []  # (row, 3, direction) columns of a Cholesky factor
        self._left = np.array([fit.sum_of_squares, fit.degrees_of_freedom])
        between = solved.stage.independent_test
        self._left_between = self._left.copy()
        if between:
            self._left_between = np.array([between.sum_of_squares, between.degrees_of_freedom])

    @cached_property
    def _critical(self) -> Floats:
        """Each hypothesis's critical χ². It is lazy, to spare a loopless network scipy's import."""
        level = 1 - min(_SINGLE_TEST, FALSE_ALARM / len(self._hypotheses))
        critical = np.array([chi_square_quantile(level, count) for count in (1, 2, 3)])
        return critical[self._masks.sum(axis=1) - 1]

    def run(self, allowed: Bools) -> list[dict[int, Suspect]]:
        """The significant suspects. Each group maps tied hypotheses' indices to their suspects."""
        groups: list[dict[int, Suspect]] = []
        standing, reserve = 0, self._left[1] / 2  # half the redundancy must judge the rest
        while len(groups) < _MOST_SUSPECTS and self._left[1] > reserve:
            tied = self.best(allowed)
            excess = self.statistics()[tied[0]] / self._critical[tied[0]] if tied else 0.0
            if excess <= 1:
                break
            groups.append({index: self._suspect(index) for index in tied})
            self.absorb(tied[0])
            # Loops inside sessions say nothing of the scatter between set-ups.
            is_vector = self._hypotheses[tied[0]].kind == "vector"
            squares, freedom = self._left if is_vector else self._left_between
            if freedom <= 0 or excess > min(squares, self._left[0]) / freedom:
                standing = len(groups)
        return groups[:standing]

    def statistics(self) -> Floats:
        """By how much each hypothesis would lower the sum of squares; -1 if it cannot be detected.

        That is gᵀ W⁻¹ g, with the gradient g = −Pv and the weight W = P − PAQAᵀP of its row.
        """
        gradient = np.einsum("hij,hj->hi", self._axes, self._gradient[self._rows])
        weight = self._axes @ self._weight[self._rows] @ self._axes.swapaxes(1, 2)
        # A component that is not tested gets no gradient, and a weight that leaves the rest alone.
        masks = self._masks
        gradient *= masks
        weight *= masks[:, :, None] & masks[:, None, :]
        weight += np.einsum("hii,hj,jk->hjk", weight, ~masks, np.eye(3))
        visible = np.linalg.eigvalsh(weight)[:, 0] > self._visible
        statistics = np.full(len(gradient), -1.0)
        bias = np.linalg.solve(weight[visible], gradient[visible][:, :, None])[:, :, 0]
        statistics[visible] = (bias * gradient[visible]).sum(axis=1)
        return statistics

    def best(self, allowed: Bools) -> list[int]:
        """The best allowed explanation, then those that the data cannot tell from it."""
        statistics = self.statistics()
        score = np.where(allowed & (statistics >= 0), statistics - self._critical, -np.inf)
        # The relative term covers rounding in the statistic of a gross blunder.
        floor = score.max() - _TIE - 1e-3 * statistics[score.argmax()]
        tied = sorted(np.flatnonzero(score > floor).tolist(), key=lambda index: -score[index])
        # Where an occupation's height explains it, its whole position is no second explanation.
        heights = {self._rows[index] for index in tied if self._is_height[index]}
        return [i for i in tied if self._is_height[i] or self._rows[i] not in heights]

    def absorb(self, index: int) -> None:
        """Estimates this bias from here on, as if the network were adjusted again with it."""
        statistic = self.statistics()[index]
        if statistic < 0:
            return
        row, directions = int(self._rows[index]), self._directions(index)
        response = self._solved.fit.bias_response(row, directions)
        for column in self._absorbed:
            response -= column @ (column[row].T @ directions)
        whiten = np.linalg.inv(np.linalg.cholesky(directions.T @ self._weight[row] @ directions))
        column = response @ whiten.T
        self._gradient = self._gradient - column @ (whiten @ directions.T @ self._gradient[row])
        self._weight = self._weight - column @ column.swapaxes(1, 2)
        self._weight[row] = 0.0  # one mistake to a row
        self._absorbed.append(column)
        self._left -= statistic, directions.shape[1]
        if self._hypotheses[index].kind != "vector":
            self._left_between -= statistic, directions.shape[1]

    def _directions(self, index: int) -> Floats:
        """(3, direction): those of east, north and up that are tested."""
        return self._axes[index, self._masks[index]].T

    def _suspect(self, index: int) -> Suspect:
        hypothesis, directions = self._hypotheses[index], self._directions(index)
        gradient = directions.T @ self._gradient[hypothesis.row]
        bias = np.linalg.solve(directions.T @ self._weight[hypothesis.row] @ directions, gradient)
        vectors: tuple[int, ...] = (hypothesis.row,) if hypothesis.kind == "vector" else ()
        east, north, up = (np.eye(3)[:, self._masks[index]] @ bias).tolist()
        if hypothesis.kind in ("height", "centring"):
            # Its row observes the set-up error as zero, so the error is the opposite of the bias.
            east, north, up = 0.0 - east, 0.0 - north, 0.0 - up
            named = enumerate(self._model.vectors)
            vectors = tuple(i for i, vector in named if hypothesis.name in vector.occupations)
        return Suspect(
            kind=hypothesis.kind,
            name=hypothesis.name,
            station="" if hypothesis.kind == "vector" else hypothesis.station,
            vectors=vectors,
            error_enu_m=(east, north, up),
            sigmas=float(np.sqrt(bias @ gradient)),
        )
