import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BPoly

from hertzline import bernstein

TAU = np.linspace(0, 1, 17)
coefficients = st.lists(st.floats(-100, 100), min_size=1, max_size=8).map(np.array)
seeded = settings(derandomize=True, max_examples=40, deadline=None, database=None)


def reference(c):
    return BPoly(np.reshape(c, (-1, 1)), [0, 1])


def close(values):
    return pytest.approx(values, abs=1e-8)


@seeded
@given(coefficients)
def test_calculus_matches_scipy(c):
    assert bernstein.evaluate(c, TAU) == close(reference(c)(TAU))
    assert reference(bernstein.differentiate(c))(TAU) == close(reference(c).derivative()(TAU))
    assert reference(bernstein.integrate(c))(TAU) == close(reference(c).antiderivative()(TAU))


@seeded
@given(coefficients, coefficients)
def test_sums_and_products_hold_point_by_point(a, b):
    assert reference(bernstein.add(a, b))(TAU) == close(reference(a)(TAU) + reference(b)(TAU))
    assert reference(bernstein.multiply(a, b))(TAU) == close(reference(a)(TAU) * reference(b)(TAU))


@seeded
@given(coefficients, st.floats(0, 1))
def test_elevating_and_subdividing_keep_the_curve(c, cut):
    assert reference(bernstein.elevate(c, len(c) + 2))(TAU) == close(reference(c)(TAU))
    left, right = bernstein.subdivide(c, cut)
    assert reference(left)(TAU) == close(reference(c)(TAU * cut))
    assert reference(right)(TAU) == close(reference(c)(cut + TAU * (1 - cut)))


@seeded
@given(coefficients)
def test_the_curve_stays_inside_its_hull(c):
    low, high = bernstein.hull_bounds(c)
    assert low - 1e-9 <= reference(c)(TAU).min() <= reference(c)(TAU).max() <= high + 1e-9
