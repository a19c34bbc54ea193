"""The files of a comparison and of a sweep."""

from os import PathLike
from pathlib import Path

from hertzline.io.atomic import write_files
from hertzline.io.tables.writing import csv_file
from hertzline.studies.comparison import COLUMNS, Comparison
from hertzline.studies.sweep_rows import Sweep


def save_comparison(comparison: Comparison, folder: str | PathLike, *, report: bool = True) -> None:
    """Write compare.csv and report.html."""
    from hertzline.report.compare_page import compare_page

    table = csv_file([COLUMNS, *([row[column] for column in COLUMNS] for row in comparison.rows)])
    page = {"report.html": compare_page(comparison)} if report else {}
    write_files(Path(folder), {"compare.csv": table, **page}, obsolete=["report.html"])


def save_sweep(sweep: Sweep, folder: str | PathLike, *, report: bool = True) -> None:
    """Write sweep.csv, sweep.parquet and report.html."""
    from hertzline.report.sweep_page import sweep_page

    table = sweep.table
    cells = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    files = {"sweep.csv": csv_file([list(table.columns), *cells]), "sweep.parquet": table.to_parquet(index=False)}
    page = {"report.html": sweep_page(sweep)} if report else {}
    write_files(Path(folder), files | page, obsolete=["report.html"])
