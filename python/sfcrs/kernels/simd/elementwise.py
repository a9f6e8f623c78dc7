"""Functions for formulas that are written once, and run on numbers, on numpy arrays and on vectors.

Besides these, such a formula may use + - * /, a whole power, abs, < and >, and & and | between comparisons.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numba import types
from numba.extending import overload

from sfcrs.kernels.simd import vectors
from sfcrs.kernels.simd.jit import INLINE_OPTIONS

Value: TypeAlias = Any  # a number, an array or a vector
_Compiled: TypeAlias = Callable[..., Value] | None


def sqrt(value: Value) -> Value:
    """The square root; NaN below zero."""
    return np.sqrt(value)


def where(condition: Value, chosen: Value, otherwise: Value) -> Value:
    """`chosen` where the condition holds."""
    return np.asarray(np.where(condition, chosen, otherwise))[()]


def _sqrt(value: Any) -> _Compiled:
    return (lambda value: vectors.sqrt(value)) if vectors.is_vector(value) else (lambda value: math.sqrt(value))


def _where(condition: Any, chosen: Any, otherwise: Any) -> _Compiled:
    if vectors.is_vector(condition):
        return lambda condition, chosen, otherwise: vectors.where(condition, chosen, otherwise)
    return lambda condition, chosen, otherwise: chosen if condition else otherwise


def _negative(value: Any) -> _Compiled:
    return (lambda value: 0.0 - value) if vectors.is_vector(value) else None


def _absolute(value: Any) -> _Compiled:
    return (lambda value: vectors.where(value < 0.0, 0.0 - value, value)) if vectors.is_vector(value) else None


def _power(value: Any, exponent: Any) -> _Compiled:
    def multiplied(value: Any, exponent: Any) -> Value:
        product = vectors.splat(1.0)
        for _ in range(abs(exponent)):
            product = product * value
        return product if exponent >= 0 else 1.0 / product

    return multiplied if vectors.is_vector(value) and isinstance(exponent, types.Integer) else None


for _function, _compiled in {
    sqrt: _sqrt,
    where: _where,
    operator.neg: _negative,
    abs: _absolute,
    operator.pow: _power,
}.items():
    overload(_function, jit_options=INLINE_OPTIONS, strict=False)(_compiled)
