"""The folder of results."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from hertzline.io.atomic import Content, write_files
from hertzline.io.results.schedule_json import schedule_text
from hertzline.io.results.tables import result_tables
from hertzline.io.tables.writing import csv_file, workbook_file
from hertzline.solution import Solution

RESULT_FILES = (
    "schedule.json",
    "dispatch.csv",
    "commitment.csv",
    "orders.csv",
    "prices.csv",
    "fuel.csv",
    "scenario_costs.csv",
    "operating_rule.csv",
    "shed.csv",
    "report.html",
    "results.xlsx",
    "windows.csv",
)


def save_results(
    solution: Solution, folder: str | PathLike, *, report: bool = True, xlsx: bool = False, security_cost: bool = False
) -> None:
    """Write schedule.json, the tables and the report. Earlier results are replaced only once all are written.

    With `security_cost`, a second solve finds that for the report, unless the solution has it.
    """
    if security_cost and solution.security_cost is None:
        from hertzline.studies.reasons.premiums import with_security_cost

        solution = with_security_cost(solution)
    write_files(Path(folder), result_files(solution, report, xlsx), obsolete=RESULT_FILES)


def result_files(solution: Solution, report: bool, xlsx: bool) -> Mapping[str, Content]:
    files: dict[str, Content] = {
        f"{name}.csv": csv_file(rows) for name, rows in result_tables(solution).items() if name != "summary"
    }
    if report:
        from hertzline.report.page import solution_page

        files["report.html"] = solution_page(solution)
    if xlsx:
        files["results.xlsx"] = workbook_file(result_tables(solution))
    audit = {"passed": solution.secure, "faults": solution.audit.faults}
    return files | {"schedule.json": schedule_text(solution.schedule, audit=audit)}
