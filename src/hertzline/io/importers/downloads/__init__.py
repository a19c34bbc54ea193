"""Turns operators' downloads into a series.

A file's tables are found (`layouts`, `grids`), their rows timed (`timing`, `periods`), and their numbers gathered as
`signals`. What their `headings` and values show decides which are taken (`choosing`); the rest is a question.
"""

from hertzline.io.importers.downloads.importing import ImportedSeries, import_series

__all__ = ["ImportedSeries", "import_series"]
