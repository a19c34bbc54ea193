"""Seeded small cases, from plain to every feature at once."""

from datetime import timedelta

import numpy as np
from builders import START, small_case

from hertzline import Battery, Series, Unit


def random_unit(random, name, long_trajectories):
    max_mw = random.uniform(4, 10)
    prices = np.sort(random.uniform(20, 60, 2))
    start_costs = np.sort(random.uniform(0, 60, 2))
    return Unit(
        name=name,
        min_mw=random.uniform(0.1, 0.4) * max_mw,
        max_mw=max_mw,
        ramp_up_mw_per_h=random.uniform(0.3, 2) * max_mw,
        ramp_down_mw_per_h=random.uniform(0.3, 2) * max_mw,
        min_up_h=random.integers(1, 4),
        min_down_h=random.integers(1, 4),
        startup_h=random.integers(1, 4) if long_trajectories else 1,
        shutdown_h=random.integers(1, 3) if long_trajectories else 1,
        inertia_s=random.uniform(3, 8),
        no_load_cost_per_h=random.uniform(5, 60),
        energy_costs=[{"up_to_mw": max_mw * s, "cost_per_mwh": p} for s, p in zip((0.5, 1), prices, strict=True)],
        startup_costs=[{"after_off_h": h, "cost": c} for h, c in zip((0, 3), start_costs, strict=True)],
    )


def random_case(seed, units=3, hours=4, long_trajectories=False):
    random = np.random.default_rng(seed)
    fleet = [random_unit(random, f"U{i}", long_trajectories) for i in range(units)]
    capacity_mw = sum(unit.max_mw for unit in fleet)
    wave = np.sin(np.arange(hours) * random.uniform(0.4, 1) + random.uniform(0, 6))
    return small_case(
        fleet,
        capacity_mw * (0.36 + 0.14 * wave),
        capacity_mw * random.uniform(0, 0.15) * random.uniform(0.5, 1, hours),
        system={"load_damping_per_hz": 0.01, "reserve_delivery_s": 3},
        limits={
            "rocof_hz_per_s": random.choice([None, 3.5]),
            "steady_state_hz": random.choice([None, 1.0]),
            "nadir_hz": random.choice([None, 2.5, 4.0]),
            "nadir_formula": str(random.choice(["conservative", "exact"])),
        },
    )


def rich_case(seed):
    """Add twins, initial states, outages, must-run, idle units, a condenser, a plant that can be lost or a battery."""
    random = np.random.default_rng([seed, 1])
    case = random_case(seed, units=4, hours=6, long_trajectories=random.random() < 0.5)
    units = list(case.units)
    if random.random() < 0.5:
        units[1] = units[0].replace(name="twin")
    if random.random() < 0.2:
        units[2] = units[2].replace(min_mw=0)
    if random.random() < 0.2:
        units.append(Unit(name="condenser", max_mw=0, inertia_s=4, rating_mva=10, no_load_cost_per_h=15))
    for i, unit in enumerate(units):
        if random.random() < 0.4:
            online = bool(random.random() < 0.7)
            power_mw = random.choice([None, unit.min_mw]) if online else None
            unit = unit.replace(initial={"online": online, "hours": random.choice([1, 1.5, 5]), "power_mw": power_mw})
        if random.random() < 0.1:
            first = START + timedelta(hours=random.uniform(2, 6))
            unit = unit.replace(outages=[{"start": first, "end": first + timedelta(hours=1)}])
        units[i] = unit.replace(must_run=bool(random.random() < 0.1))
    case = case.replace(units=units, renewables={"curtailment_cost_per_mwh": random.choice([0, 30])})
    if random.random() < 0.2:
        plants = {"wind": case.series.renewable_mw, "solar": case.series.renewable_mw / 2}
        series = Series(START, 60, case.series.demand_mw, plants)
        case = case.replace(series=series, renewables=case.renewables.replace(contingencies=["wind"]))
    if random.random() < 0.2:
        sizes = {"power_mw": 2, "energy_mwh": 3, "initial_mwh": 2, "response_s": random.choice([0, 0.5, 5])}
        case = case.replace(storage=[Battery(name="B", charge_efficiency=0.9, discharge_efficiency=0.9, **sizes)])
    return case
