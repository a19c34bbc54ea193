"""Numbers and times as the pages write them."""

from math import isfinite

from hertzline.case import Case
from hertzline.case.series import time_label


def quantity(value: float, unit: str = "", decimals: int = 2) -> str:
    """Return such as "1,234.50 MW", never "-0.00" and never "inf"."""
    return f"{value:z,.{decimals}f} {unit}".rstrip() if isfinite(value) else "unbounded"


def money(case: Case, amount: float) -> str:
    """Return an amount in the case's currency; a large one has no decimals."""
    return quantity(amount, case.currency, 0 if abs(amount) >= 1000 or amount == round(amount) else 2)


def when(case: Case, at_h: float) -> str:
    """Return the time on the case's own clock, to the nearest minute."""
    return time_label(case.series.start, at_h)
