"""check, replay and simulate: what a saved schedule is worth."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Option

import hertzline
from hertzline.cli import options as shared


def register(app: typer.Typer) -> None:
    for command in (check, replay, simulate):
        app.command()(command)


def check(
    case_path: shared.CasePath,
    schedule_path: shared.SchedulePath,
    nadir: shared.Nadir = None,
    rocof: shared.Rocof = None,
    steady_state: shared.SteadyState = None,
    nadir_formula: shared.Formula = None,
) -> None:
    """Audit a schedule against a case. Exit code 1 means that it breaks a rule or a limit."""
    from hertzline.cli.terminal import show_solution

    changes = shared.limit_changes(nadir, rocof, steady_state, nadir_formula)
    solution = shared.load_checked(case_path, schedule_path, **changes)
    show_solution(solution, chart=False)
    raise typer.Exit(int(not solution.secure))


def replay(
    case_path: shared.CasePath,
    schedule_path: shared.SchedulePath,
    against: Annotated[Literal["samples", "curve"], Option(help="The raw samples, or the fitted curve.")] = "samples",
    nadir: shared.Nadir = None,
    rocof: shared.Rocof = None,
    steady_state: shared.SteadyState = None,
    nadir_formula: shared.Formula = None,
) -> None:
    """Count the minutes in which a schedule is insecure when it meets the real demand."""
    from hertzline.audit.verdict import LIMIT_LABELS
    from hertzline.cli.terminal import say

    solution = shared.load_checked(
        case_path, schedule_path, **shared.limit_changes(nadir, rocof, steady_state, nadir_formula)
    )
    result = hertzline.replay(solution.case, solution.schedule, against=against)
    say(f"Against the {against}, {result.insecure_minutes} of {len(result.unbalanced_mw)} minutes are insecure.")
    for name, values in result.worst.items():
        (label, unit), limit = LIMIT_LABELS[name], getattr(solution.case.limits, name)
        over = "off" if limit is None else f"{limit:g}, over it for {result.minutes_over(name, limit)} min"
        say(f"Worst {label} {values.max():.3f} {unit} (limit {over})")
    say(f"Supply cannot match demand in {(result.unbalanced_mw != 0).sum()} minutes.")
    raise typer.Exit(int(result.insecure_minutes > 0))


def simulate(
    case_path: shared.CasePath,
    schedule_path: shared.SchedulePath,
    unit: Annotated[str | None, Option(help="What is lost; the worst if absent.")] = None,
    at: Annotated[str | None, Option(metavar="TIME|HOURS", help="A time, or hours in; the worst if absent.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Write both traces here.")] = None,
) -> None:
    """Follow frequency after one loss, under the assumed linear ramp and under droop governors."""
    from hertzline.case.series import time_label
    from hertzline.cli.terminal import say
    from hertzline.io.atomic import write_file
    from hertzline.io.tables.writing import csv_file

    solution = shared.load_checked(case_path, schedule_path)
    case, delivery_s = solution.case, solution.case.system.reserve_delivery_s
    trip = hertzline.simulate(case, solution.schedule, unit=unit, at_h=None if at is None else _hours_in(case, at))
    say(
        f"Losing {trip.unit} ({trip.lost_mw:.2f} MW) at {time_label(case.series.start, trip.at_h)}:",
        f"  nadir {trip.ramp_nadir_hz:.3f} Hz if reserve arrives linearly over {delivery_s:g} s",
        f"  nadir {trip.governors_nadir_hz:.3f} Hz with droop governors",
    )
    verdict = "on the safe side" if trip.governors_nadir_hz <= trip.ramp_nadir_hz + 1e-3 else "too hopeful"
    like = "" if trip.equivalent_delivery_s is None else f"; the governors act like {trip.equivalent_delivery_s:.1f} s"
    say(f"For this loss, reserve_delivery_s = {delivery_s:g} is {verdict}{like}.")
    say(*(f"Note: {assumption}." for assumption in trip.assumptions))
    if out is not None:
        rows = zip(
            *(values.round(6).tolist() for values in (trip.time_s, trip.ramp_hz, trip.governors_hz)), strict=True
        )
        write_file(out, csv_file([("time_s", "ramp_hz", "governors_hz"), *rows]))


def _hours_in(case: "hertzline.Case", text: str) -> float:
    from hertzline.case.series import hours_between
    from hertzline.io.tables.stamps import parse_time

    if ":" not in text:
        return shared.number(text, "--at")
    dated = f"{case.series.start:%Y-%m-%d} {text}" if len(text) <= len("00:00:00") else text
    return hours_between(case.series.start, parse_time(dated, None, "--at"))
