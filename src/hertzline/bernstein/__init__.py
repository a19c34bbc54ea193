"""Polynomials in Bernstein form, and smooth curves pieced together from them."""

from hertzline.bernstein.algebra import (
    add,
    basis,
    differentiate,
    elevate,
    evaluate,
    hull_bounds,
    integrate,
    multiply,
    subdivide,
)
from hertzline.bernstein.piecewise import sample, step_means

__all__ = [
    "add",
    "basis",
    "differentiate",
    "elevate",
    "evaluate",
    "hull_bounds",
    "integrate",
    "multiply",
    "sample",
    "step_means",
    "subdivide",
]
