"""Charts and pages as values, and their renderers."""
