import numpy as np
import pytest
from builders import small_case, unit_a
from scipy.interpolate import BPoly

from hertzline.case.fitting import covering_margin_mw, fit_curves, fit_residual
from hertzline.case.seam import Pin, Seam


def means_over(curve, parts):
    area = BPoly(curve.T, np.linspace(0, 1, len(curve) + 1)).antiderivative()
    return np.diff(area(np.linspace(0, 1, parts + 1))) * parts


def assert_smooth(curve):
    assert curve[1:, 0] == pytest.approx(curve[:-1, 3])
    assert curve[1:, 1] - curve[1:, 0] == pytest.approx(curve[:-1, 3] - curve[:-1, 2], abs=1e-9)


@pytest.mark.parametrize("step", [5, 10, 15, 20, 30, 60, 120])
@pytest.mark.parametrize("interval", [15, 30, 60])
def test_the_fit_is_smooth_and_keeps_energy(step, interval):
    samples = 20 + np.random.default_rng(step).normal(0, 1, 720 // step).cumsum() / 3
    curve = fit_curves(small_case([unit_a()], samples, step_minutes=step, interval_minutes=interval)).demand_mw
    periods = 720 // max(step, interval)
    assert_smooth(curve)
    assert means_over(curve, periods) == pytest.approx(samples.repeat(step).reshape(periods, -1).mean(1))


def test_hourly_means_of_a_line_give_that_line():
    curve = fit_curves(small_case([unit_a()], [1.5, 2.5, 3.5])).demand_mw
    assert curve == pytest.approx(1 + np.arange(3)[:, None] + np.arange(4) / 3, abs=1e-6)


def test_fine_samples_of_a_cubic_give_that_cubic():
    edges = np.linspace(0, 2, 25)
    samples = np.diff(10 * edges + edges**4 / 4) * 12
    case = small_case([unit_a()], samples, step_minutes=5)
    curves = fit_curves(case)
    assert curves.demand_mw[0] == pytest.approx([10, 10, 10, 11], abs=1e-6)
    assert fit_residual(case, curves).demand_worst_mw < 1e-6


def test_solar_stays_at_zero_by_night_without_losing_energy():
    solar_mw = np.maximum(np.sin((np.arange(24) - 5.5) * np.pi / 12), 0) * 8
    curves = fit_curves(small_case([unit_a()], [10] * 24, solar_mw))
    assert curves.renewable_mw.min() >= 0
    assert curves.renewable_mw.mean(1) == pytest.approx(solar_mw, abs=1e-6)
    assert_smooth(curves.renewable_mw)


def test_energy_that_no_curve_can_keep_is_noted():
    curves = fit_curves(small_case([unit_a()], [10] * 3, [0, 5, 0]))
    assert curves.renewable_mw.min() >= 0
    assert "keeps the energy of renewables" in curves.notes[0]


def test_a_seam_pins_value_and_slope_and_keeps_energy():
    curve = fit_curves(small_case([unit_a()], [10] * 6), Seam(demand=Pin(12, -3))).demand_mw
    assert curve[0, :2] == pytest.approx([12, 11])
    assert curve.mean(1) == pytest.approx(10)


def test_the_margin_covers_the_sample_furthest_above_the_curve():
    samples = 10 + np.tile([0.3, -0.3], 12)
    case = small_case([unit_a()], samples, step_minutes=5)
    excess_mw = (samples - means_over(fit_curves(case).demand_mw, 24)).max()
    assert covering_margin_mw(case) == pytest.approx(excess_mw + 0.0005, abs=0.00051)
