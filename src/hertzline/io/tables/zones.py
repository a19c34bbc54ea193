"""Time zones as stamps and headers name them."""

import re
from collections.abc import Container
from functools import cache
from zoneinfo import available_timezones

_HOURS_AHEAD = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "PDT MST",
    -6: "MDT",
    -5: "EST CDT",
    -4: "EDT",
    -3.5: "NST",
    -3: "ADT BRT",
    -2.5: "NDT",
    0: "Z UTC GMT WET",
    1: "CET MEZ WEST BST",
    2: "CEST MESZ EET SAST",
    3: "EEST MSK",
    8: "AWST SGT HKT PHT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST CHST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
OFFSETS_H = {name: hours for hours, names in _HOURS_AHEAD.items() for name in names.split()}
# These are in use in several parts of the world, so only the name of the other season settles them.
_SETTLED_BY = {"CST": ("CDT", -6), "AST": ("ADT", -4), "IST": ("GMT", 1)}
# In a header, these stand for the clock of a region, with its summer time.
_REGIONS = {
    r"(?i:cet|mez)": "Europe/Brussels",
    r"(?i:eet)": "Europe/Helsinki",
    r"(?i:wet)": "Europe/Lisbon",
    r"GMT/BST|BST/GMT": "Europe/London",
    r"EPT|EST/EDT": "America/New_York",
    r"CPT|CST/CDT": "America/Chicago",
    r"MPT|MST/MDT": "America/Denver",
    r"PPT|PST/PDT": "America/Los_Angeles",
    r"AEST/AEDT": "Australia/Sydney",
    r"NZST/NZDT": "Pacific/Auckland",
    r"(?i:utc|gmt)(?! ?[+-] ?\d)": "UTC",
}


def offset_s_of(zone: str, others: Container[str] = ()) -> float:
    """Return the offset that `+05:30`, `UTC-3` or `PDT` states, or NaN. `others` are the zones beside it."""
    if stated := re.fullmatch(r"(?:UTC|GMT)? ?([+-]) ?(\d\d?)(?::?(\d\d))?", zone):
        return int(f"{stated[1]}1") * (int(stated[2]) * 3600 + int(stated[3] or 0) * 60)
    if zone in _SETTLED_BY and _SETTLED_BY[zone][0] in others:
        return 3600 * _SETTLED_BY[zone][1]
    return 3600 * OFFSETS_H.get(zone, float("nan"))


def region_in(text: str) -> str | None:
    """Return the zone of the time zone database that a header names, if any."""
    for name in re.findall(r"[A-Z][a-z]+(?:/[A-Z][\w-]+)+", text):
        if name in _known_regions():
            return name
    return next(
        (zone for name, zone in _REGIONS.items() if re.search(rf"(?<![A-Za-z])({name})(?![A-Za-z])", text)), None
    )


def offset_s_in(text: str) -> float:
    """Return the fixed offset that a header names, or NaN."""
    found = re.findall(r"(?i:UTC|GMT) ?[+-] ?\d\d?(?::?\d\d)?|(?<![A-Za-z])[A-Z]{2,3}T(?![A-Za-z])", text)
    offsets_s = [offset_s for name in found if abs(offset_s := offset_s_of(name.upper())) < 86_400]
    return offsets_s[0] if offsets_s else float("nan")


_known_regions = cache(available_timezones)
