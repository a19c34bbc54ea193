"""What dropped files are: a case, some of its tables, or downloads that hold a series."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from werkzeug.datastructures import FileStorage
from werkzeug.utils import secure_filename

import hertzline
from hertzline.app.draft import Draft, input_warnings, number
from hertzline.app.sheets import key_of, known_columns, with_series


def received(
    files: Sequence[FileStorage], draft: Draft | None, choices: Mapping[str, str]
) -> tuple[Draft | None, list[str]]:
    """Return the new draft and notes on what was assumed. For downloads with no `choices` yet, there is no draft."""
    with tempfile.TemporaryDirectory() as folder, input_warnings() as warned:
        try:
            new, notes = _read(_stored(files, Path(folder)), draft, choices)
        except hertzline.InputError as error:
            raise hertzline.InputError(*(text.replace(folder + os.sep, "") for text in error.problems)) from None
    return new, [text.replace(folder + os.sep, "") for text in (*notes, *warned)]


def _stored(files: Sequence[FileStorage], folder: Path) -> list[Path]:
    """The browser's names only label the copies: they never choose where one goes."""
    paths: list[Path] = []
    for file in files:
        given = PureWindowsPath(file.filename or "")
        stem, suffix = secure_filename(given.stem)[:100] or "file", secure_filename(given.suffix).lower()[:10]
        path = folder / f"{stem}.{suffix or 'txt'}"
        paths.append(path.with_stem(f"{stem}-{len(paths)}") if path.exists() else path)
        file.save(paths[-1])
    if not paths:
        raise hertzline.InputError("No file was given.")
    return paths


def _read(paths: list[Path], draft: Draft | None, choices: Mapping[str, str]) -> tuple[Draft | None, Sequence[str]]:
    if any(path.name == "case.toml" for path in paths):
        return Draft("case", hertzline.load_cells(paths[0].parent)), ()
    if len(paths) == 1 and paths[0].suffix in (".xlsx", ".xlsm"):
        sheets = hertzline.load_cells(paths[0])
        if "settings" in sheets or "units" in sheets:
            return Draft(paths[0].stem, sheets), ()
    if draft is None:
        raise hertzline.InputError(
            "That is not a case: a case is a workbook with the sheets settings, units and series, or case.toml with "
            "its CSV files. To use a download as the series, first open a case or an example for the fleet."
        )
    if all(path.suffix == ".csv" and key_of(path.stem) in {*known_columns(), *draft.sheets} for path in paths):
        tables = {name: rows for path in paths for name, rows in hertzline.load_cells(path).items()}
        return replace(draft, sheets=draft.sheets | tables), [f"Replaced: {', '.join(tables)}"]
    if not choices:
        return None, ()
    imported = hertzline.import_series(paths, **_import_options(choices))
    options = {**draft.options, "start": "", "hours": ""}
    return Draft(draft.source, with_series(draft.sheets, imported.series), options), imported.notes


def _import_options(choices: Mapping[str, str]) -> dict[str, Any]:
    texts = ("demand", "time_zone", "start", "stamps", "decimal", "conflicts")
    options: dict[str, Any] = {key: choices[key].strip() for key in texts if choices.get(key, "").strip()}
    for key, label in (("hours", "Hours"), ("peak_mw", "Peak"), ("max_gap_minutes", "Longest gap")):
        if (value := number(choices.get(key, ""), label)) is not None:
            options[key] = value
    if choices.get("day_first"):
        options["day_first"] = choices["day_first"] == "true"
    if names := [name.strip() for name in choices.get("renewables", "").split(";") if name.strip()]:
        options["renewables"] = [name for name in names if name != "none"]
    return options
