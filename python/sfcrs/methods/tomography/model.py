"""The B-spline model as linear algebra: its values at points, and its roughness."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis
from sfcrs.kernels.tomography.spline import Spline
from sfcrs.methods.common.least_squares import Sparse

# A larger value of either suppresses more false structure, and blurs more that is real.
_STIFFER_BELOW = 8.0  # the roughness weighs 1 at the top of the model, and 1 + this at its bottom
_STIFFER_ALONG = 5.0  # beds are longer than they are thick, and M feels v_xx far more than a finite spread does

_ORDER = 4  # cubic splines: four of them are not zero at a point of one axis


def knots_over(start: float, end: float, step: float) -> Axis:
    """The centres of the splines that span a range with about this step; one more lies beyond each end."""
    pieces = max(math.ceil((end - start) / step - 1e-6), 1)
    step = (end - start) / pieces or step
    return Axis(pieces + _ORDER - 1, start - step, step)


def basis_of(knots: Axis, positions: Doubles) -> Sparse:
    """[position, spline]: the value of each spline. Beyond its range the model keeps its edge values.

    At d steps from its centre, a cubic B-spline is ((2 - d)³ - 4·(1 - d)³) / 6, where a negative bracket counts as 0.
    scipy's `BSpline.design_matrix` gives the same but for rounding, and its import would slow the program's start.
    """
    pieces = knots.n - _ORDER + 1
    place = np.clip((positions - knots.origin) / knots.step - 1, 0, pieces)  # in steps, from the start of the range
    first_spline = np.minimum(place.astype(int), pieces - 1)
    splines = first_spline[:, None] + np.arange(_ORDER)
    distance = np.abs((place - first_spline + 1)[:, None] - np.arange(_ORDER))
    values = (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6
    row_starts = _ORDER * np.arange(len(positions) + 1)
    return Sparse((values.ravel(), splines.ravel(), row_starts), (len(positions), knots.n))


@dataclass(frozen=True)
class Knots:
    """The centres of the model's splines. Their coefficients are velocities [x, z], or that array flattened."""

    x: Axis
    z: Axis

    @property
    def thickness(self) -> float:
        """From the model's top to its bottom. The first and the last knot lie outside."""
        return self.z.step * (self.z.n - _ORDER + 1)

    def spline(self, coefficients: Doubles) -> Spline:
        """The model as the kernels take it."""
        x, z = self.x, self.z
        return Spline(coefficients.reshape(x.n, z.n), x0=x.origin + x.step, dx=x.step, z0=z.origin + z.step, dz=z.step)

    def on_grid(self, coefficients: Doubles, x: Doubles, z: Doubles) -> Doubles:
        """The model [x, z] at every pair of these positions and depths."""
        at_x = basis_of(self.x, x) @ coefficients.reshape(self.x.n, self.z.n)
        return np.asarray((basis_of(self.z, z) @ at_x.T).T)

    def at_points(self, x: Doubles, z: Doubles) -> Sparse:
        """[point, coefficient]: the matrix that gives the model at the points (x, z)."""
        across = basis_of(self.x, x)
        down = basis_of(self.z, z)
        values = across.data.reshape(-1, _ORDER, 1) * down.data.reshape(-1, 1, _ORDER)
        columns = across.indices.reshape(-1, _ORDER, 1) * self.z.n + down.indices.reshape(-1, 1, _ORDER)
        row_starts = _ORDER**2 * np.arange(len(x) + 1)
        return Sparse((values.ravel(), columns.ravel(), row_starts), (len(x), self.x.n * self.z.n))

    def roughness(self, length: float) -> Sparse:
        """The rows of v_zz, √2·v_xz and v_xx, times length². They are zero in a linear medium.

        They weigh more with depth, since the offsets and Fresnel zones over which a pick averages grow with it.
        """

        def difference(axis: Axis, order: int) -> Sparse:
            stencil = np.diff(np.eye(order + 1), order, axis=0)[0]  # (1), (-1, 1) or (1, -2, 1)
            scaled = stencil * (length / axis.step) ** order
            return Sparse(scipy.sparse.diags_array(scaled, offsets=range(order + 1), shape=(axis.n - order, axis.n)))

        def derivative(x_order: int, z_order: int) -> Sparse:
            relative_depth = (np.arange(self.z.n - z_order) + z_order / 2) / (self.z.n - 1)
            stiffness = Sparse(scipy.sparse.diags_array(1 + _STIFFER_BELOW * relative_depth**2))
            return scipy.sparse.kron(difference(self.x, x_order), stiffness @ difference(self.z, z_order))

        v_zz = derivative(x_order=0, z_order=2)
        v_xz = math.sqrt(2) * _STIFFER_ALONG * derivative(x_order=1, z_order=1)
        v_xx = _STIFFER_ALONG * derivative(x_order=2, z_order=0)
        return Sparse(scipy.sparse.vstack([v_zz, v_xz, v_xx]))
