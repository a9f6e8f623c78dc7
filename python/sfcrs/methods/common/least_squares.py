"""Sparse least squares for unknowns that lie along a line."""

from typing import TypeAlias

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, cg

from sfcrs.core.arrays import Doubles, Flags

Sparse: TypeAlias = scipy.sparse.csr_array

# Of conjugate gradients. One step of a nonlinear fit need not be exact, since the next step corrects it.
_TOLERANCE, _MOST_ITERATIONS = 1e-3, 60


def least_squares(matrix: Sparse, residual: Doubles) -> Doubles:
    """The x that minimises |matrix·x - residual|², from the normal equations.

    The unknowns must be in order along the line, and each row span only a part of it. The equations are then banded.
    """
    bands = _bands(matrix.T @ matrix)
    return np.asarray(scipy.linalg.solveh_banded(bands, matrix.T @ residual, check_finite=False))


def regularised_least_squares(data: Sparse, residual: Doubles, priors: Sparse, prior_residual: Doubles) -> Doubles:
    """The x that minimises |data·x - residual|² + |priors·x - prior_residual|², by conjugate gradients.

    Rows of `data` may be long, but those of `priors` must tie only neighbouring unknowns. The normal matrix of the
    priors, plus the diagonal of that of the data, is then a narrow band. It serves as the preconditioner.
    """
    of_priors = Sparse(priors.T @ priors)
    bands = _bands(of_priors)
    diagonal = bands[-1]  # a view
    diagonal += np.bincount(data.indices, weights=data.data**2, minlength=data.shape[1])
    is_lower = False
    factor = scipy.linalg.cholesky_banded(bands, lower=is_lower, check_finite=False), is_lower
    transposed = data.T
    scale = np.sqrt(diagonal)  # the unknowns have different units, on which the tolerance must not depend

    def normal(scaled: Doubles) -> Doubles:
        x = scaled / scale
        return np.asarray((transposed @ (data @ x) + of_priors @ x) / scale)

    def preconditioned(scaled: Doubles) -> Doubles:
        return np.asarray(scale * scipy.linalg.cho_solve_banded(factor, scale * scaled, check_finite=False))

    matrix = LinearOperator(of_priors.shape, normal, dtype=float)
    preconditioner = LinearOperator(of_priors.shape, preconditioned, dtype=float)
    right_side = (transposed @ residual + priors.T @ prior_residual) / scale
    scaled, _ = cg(matrix, right_side, rtol=_TOLERANCE, maxiter=_MOST_ITERATIONS, M=preconditioner)
    return np.asarray(scaled / scale)


def with_scaled_rows(matrix: Sparse, factors: Doubles | Flags) -> Sparse:
    """diag(factors)·matrix. Flags zero the rows where they are false."""
    values = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return Sparse((values, matrix.indices, matrix.indptr), matrix.shape)


def _bands(normal: Sparse) -> Doubles:
    """The upper bands of a symmetric matrix, as LAPACK takes them."""
    upper = scipy.sparse.triu(normal, format="coo")
    above = int((upper.col - upper.row).max())
    bands = np.zeros((above + 1, upper.shape[0]))
    bands[above + upper.row - upper.col, upper.col] = upper.data
    bands[above] *= 1 + 1e-12  # so that rounding errors cannot make the matrix singular
    return bands
