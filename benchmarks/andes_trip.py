"""Trips a unit in ANDES, a power-system simulator, and compares its frequency with that of `simulate`.

pip install andes
python benchmarks/andes_trip.py

The line-up is that of La Palma's winter day at its worst trip, with the limit on each valve, as TGOV1 has it. In ANDES
each unit is a classical machine with a TGOV1 on a bus of its own, joined by a short lossless line to a load of constant
power. The load's damping is put on the machines that remain. Exits 1 if the traces differ by more than 0.01 Hz.
"""

import sys

import andes
import numpy as np

import hertzline
from hertzline.audit.losses import state_at

AGREEMENT_HZ = 0.01
BASE_MVA = 100


def andes_trace_hz(case: hertzline.Case, schedule: hertzline.Schedule, lost: str, at_h: float, time_s: np.ndarray):
    """Return the frequency of the remaining machines' centre of inertia."""
    state, nominal_hz, trip_s = state_at(case, schedule, np.array(at_h)), case.system.nominal_frequency_hz, 1.0
    running = [(u, mw) for u, mw, on in zip(case.units, state.power_mw, state.online, strict=True) if on]
    if lost not in [unit.name for unit, _ in running]:
        sys.exit(f"{lost} is on a trajectory, so it has no machine to trip.")
    remaining = [unit for unit, _ in running if unit.name != lost]
    damping_pu = case.system.load_damping_per_hz * float(state.demand_mw) * nominal_hz
    damping_pu /= sum(unit.base_mva for unit in remaining)

    system = andes.System(default_config=True, no_output=True)
    system.config.freq = nominal_hz
    system.add("Bus", {"idx": "load", "Vn": 110})
    system.add("PQ", {"bus": "load", "Vn": 110, "p0": sum(mw for _, mw in running) / BASE_MVA, "q0": 0})
    for place, (unit, mw) in enumerate(running):
        name, mva = unit.name, unit.base_mva
        at_bus = {"idx": name, "bus": name, "Sn": mva, "Vn": 110}
        system.add("Bus", {"idx": name, "Vn": 110})
        system.add("Line", {"bus1": name, "bus2": "load", "Vn1": 110, "Vn2": 110, "Sn": mva, "r": 0, "x": 0.01})
        system.add("PV" if place else "Slack", at_bus | {"p0": mw / BASE_MVA, "v0": 1})
        machine = {"gen": name, "fn": nominal_hz, "M": 2 * unit.inertia_s, "D": damping_pu, "xd1": 0.1, "ra": 0}
        system.add("GENCLS", at_bus | machine)
        lags = {"T1": unit.governor_time_s, "T2": unit.governor_lead_s, "T3": unit.turbine_time_s}
        # ANDES refuses to start a valve exactly on its limit.
        valve = {"VMIN": unit.min_mw / mva - 1e-5, "VMAX": unit.max_mw / mva + 1e-5}
        system.add("TGOV1", {"syn": name, "R": 1 / unit.governor_gain_pu, **lags, **valve})
    system.add("Toggle", {"model": "SynGen", "dev": lost, "t": trip_s})
    system.setup()
    load = system.PQ.config
    load.p2p, load.p2z, load.q2q, load.q2z = 1, 0, 1, 0
    system.TDS.config.tf, system.TDS.config.tstep = trip_s + time_s[-1], 0.01
    system.TDS.config.no_tqdm, system.TDS.config.criteria = 1, 0
    system.TDS.config.tol = 1e-7
    if not (system.PFlow.run() and system.TDS.run()):
        sys.exit("ANDES did not converge.")
    columns = system.GENCLS.omega.a[system.GENCLS.idx2uid([unit.name for unit in remaining])]
    speed_pu = np.average(system.dae.ts.x[:, columns], 1, [unit.inertia_mws for unit in remaining])
    return nominal_hz * np.interp(trip_s + time_s, system.dae.ts.t, speed_pu)


def main() -> int:
    andes.config_logger(stream_level=40, file=False)
    case = hertzline.example_case("la-palma").with_limits(nadir_formula="governors")
    schedule = hertzline.solve(case, gap=0.01).schedule
    case = case.replace(units=tuple(unit.replace(governor_limit="valve") for unit in case.units))
    trip = hertzline.simulate(case, schedule)
    theirs_hz = andes_trace_hz(case, schedule, trip.unit, trip.at_h, trip.time_s)
    apart_hz = np.abs(theirs_hz - trip.governors_hz).max()
    print(f"Losing {trip.unit} ({trip.lost_mw:.2f} MW) at hour {trip.at_h:.2f}, followed for {trip.time_s[-1]:g} s")
    print(f"nadir {trip.governors_nadir_hz:.4f} Hz; ANDES {andes.__version__}: {theirs_hz[0] - theirs_hz.min():.4f} Hz")
    print(f"The traces differ by at most {apart_hz:.5f} Hz.")
    return int(apart_hz > AGREEMENT_HZ)


if __name__ == "__main__":
    sys.exit(main())
