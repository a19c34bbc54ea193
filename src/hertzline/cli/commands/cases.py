"""example and validate."""

from pathlib import Path
from typing import Annotated

import typer

import hertzline
from hertzline.cli import options as shared


def register(app: typer.Typer) -> None:
    app.command()(example)
    app.command()(validate)


def example(
    name: Annotated[str, typer.Argument(help="la-palma, or la-palma-spring, -two-days or -battery, or double-fleet.")],
    place: Annotated[Path, typer.Argument(metavar="DIR|FILE.xlsx", help="Where to write it.")],
    overwrite: shared.Overwrite = False,
) -> None:
    """Write a bundled case, as a folder or as a workbook to use as a template."""
    from hertzline.cli.terminal import say
    from hertzline.io.atomic import write_file
    from hertzline.io.cases.examples import example_credit

    hertzline.save_case(hertzline.example_case(name), place, overwrite=overwrite)
    if place.is_dir():
        write_file(place / "CREDIT.txt", example_credit())
    say(example_credit(), f"Written. Next: hertzline solve {place}")


def validate(case_path: shared.CasePath, start: shared.Start = None, hours: shared.Hours = None) -> None:
    """List every error in a case, without solving it."""
    from hertzline.case.series import time_label
    from hertzline.cli.terminal import say

    case = hertzline.load_case(case_path, start=start, hours=hours)
    limits = [f"{name} = {value}" for name, value in case.limits if value is not None and name.endswith(("_hz", "_s"))]
    say(
        f"{case_path} is valid: {len(case.units)} units, {len(case.storage)} batteries, {case.series.hours:g} h from "
        f"{time_label(case.series.start, 0)} in steps of {case.series.step_minutes:g} minutes.",
        f"Renewable plants: {', '.join(case.series.renewables_mw) or 'none'}. Limits: {', '.join(limits) or 'none'}.",
    )
