"""What is expected of the near surface where the picks say nothing.

Each row is a change of the model over its expected size, so that a row of 1 costs as much as a pick that is off by one
standard deviation. Velocities are logarithms, and so free of units.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.methods.common.least_squares import Sparse
from sfcrs.methods.refract.layered_model import LayeredModel

# Expected sizes at smooth=1. The modelled earths and the field lines all choose a weight within the tried range.
_ALONG = 0.15  # change of the medium over a distance of its depth; beds are longer than they are thick
_DOWN = 0.3  # change of the medium from one level to the next
_BEND = 0.1  # change of that change, from one level to the next
_THICKNESS_STEP = 0.15  # of the mean thickness, from one station to the next
_LAYER_STEP = 0.06  # of the layer's velocity, between its knots

# Expected sizes that do not depend on the weight.
_REVERSAL = 0.1  # a fall of velocity with depth, which first arrivals cannot see, and so never prove
_THICKNESS_SPREAD = 2.0  # times the mean thickness. It keeps a cover that thickens along the line out of the layer
_FREE_TRIGGER = 0.5  # periods, which hardly holds a trigger
_FIXED_TRIGGER = 1e-4  # periods. It pins the triggers that are not free, so that no step counts on moving them

# Limits of one step. Rays move with the model, so the derivatives hold only for short steps.
_LARGEST_CHANGE = 0.4  # of a logarithm
_LARGEST_TRIGGER_CHANGE = 10  # periods. It is wide, since a trigger moves no ray: in practice it only sets the damping
_DAMPING = 1.0  # what the largest change costs


class Priors(NamedTuple):
    rows: Sparse
    values: Doubles  # that the rows should give
    rises: Sparse  # rows that should not be positive: the rise of slowness from each level to the next
    largest_change: Doubles  # of each unknown, in one step

    @classmethod
    def of(cls, start: LayeredModel, smooth: float, period: float, free_triggers: Flags) -> "Priors":
        """The priors around this model, for the weight `smooth`. The period is in seconds."""
        stations = start.layout.stations.n
        mean_thickness = float(start.thickness.mean())
        thickness_scale = max(mean_thickness, start.layout.levels[1])

        # The thickness should be near its mean. It and the layer's velocity should change little from knot to knot.
        spread = scipy.sparse.eye_array(stations) / (_THICKNESS_SPREAD * thickness_scale)
        steps = _difference(stations, 1) * (np.sqrt(max(smooth, 1)) / (_THICKNESS_STEP * thickness_scale))
        layer = _difference(len(start.layer), 1) * (np.sqrt(smooth) / _LAYER_STEP)

        # The medium should be constant along the line. In depth, its change from the starting model should be smooth.
        along, down, bend = _medium_rows(start, thickness_scale)
        lateral = along * (smooth / _ALONG)
        vertical = Sparse(scipy.sparse.vstack([down / _DOWN, bend / _BEND])) * smooth

        triggers = scipy.sparse.diags_array(1 / (period * np.where(free_triggers, _FREE_TRIGGER, _FIXED_TRIGGER)))

        # One block for each field of the model, in the order of its unknowns.
        blocks = [scipy.sparse.vstack([spread, steps]), layer, scipy.sparse.vstack([lateral, vertical]), triggers]
        values = [
            spread @ np.full(stations, mean_thickness),
            np.zeros(steps.shape[0] + layer.shape[0] + lateral.shape[0]),
            vertical @ start.medium.ravel(),
            triggers @ start.triggers,
        ]

        first_of_medium = stations + start.layer.size
        rises = Sparse(
            (down.data / _REVERSAL, down.indices + first_of_medium, down.indptr), (down.shape[0], len(start.unknowns))
        )
        largest_change = [
            np.full(stations, thickness_scale),
            np.full(start.layer.size + start.medium.size, _LARGEST_CHANGE),
            np.full(start.triggers.size, _LARGEST_TRIGGER_CHANGE * period),
        ]
        return cls(
            rows=Sparse(scipy.sparse.block_diag(blocks, format="csr")),
            values=np.concatenate(values),
            rises=rises,
            largest_change=np.concatenate(largest_change),
        )

    def cost(self, unknowns: Doubles) -> float:
        reversals = np.maximum(self.rises @ unknowns, 0)
        return float(np.sum((self.rows @ unknowns - self.values) ** 2) + np.sum(reversals**2))

    def linearised(self, unknowns: Doubles) -> tuple[Sparse, Doubles]:
        """The rows that a step from this model should meet, and the residual of each."""
        reversed_rows = self.rises[np.flatnonzero(self.rises @ unknowns > 0)]
        damping = scipy.sparse.diags_array(_DAMPING / self.largest_change, format="csr")
        rows = Sparse(scipy.sparse.vstack([self.rows, reversed_rows, damping], format="csr"))
        residuals = [self.values - self.rows @ unknowns, -(reversed_rows @ unknowns), np.zeros(len(unknowns))]
        return rows, np.concatenate(residuals)


def _difference(count: int, order: int) -> Sparse:
    """The first or second differences of so many values."""
    stencil = np.diff(np.eye(order + 1), order, axis=0)[0]
    return Sparse(scipy.sparse.diags_array(stencil, offsets=range(order + 1), shape=(count - order, count)))


def _medium_rows(model: LayeredModel, thickness: float) -> tuple[Sparse, Sparse, Sparse]:
    """Steps along the line, and steps and bends in depth. Cells count by their width over what rays resolve there."""
    knots, levels = model.medium.shape
    step = model.layout.knots[1] - model.layout.knots[0]
    resolved = np.maximum(model.layout.levels + thickness, 0.5 * step)  # a length, about the depth
    share = np.sqrt(step / resolved)

    def in_depth(order: int) -> Sparse:
        rows = scipy.sparse.diags_array(share[order:]) @ _difference(levels, order)
        return Sparse(scipy.sparse.kron(scipy.sparse.eye_array(knots), rows, format="csr"))

    along = scipy.sparse.kron(_difference(knots, 1), scipy.sparse.diags_array(1 / share), format="csr")
    return Sparse(along), in_depth(1), in_depth(2)
