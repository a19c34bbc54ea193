"""The audit's outcome in words. Whatever calls a schedule secure takes from here what that rests on."""

from dataclasses import dataclass

from hertzline.audit.verdict import LIMIT_LABELS, Audit, Worst
from hertzline.case import Case
from hertzline.case.series import time_label

GOVERNORS_LABELS = {"nadir_hz": "nadir", "steady_state_hz": "settling drop"}


@dataclass(frozen=True)
class Statement:
    """Of a schedule that passed: a title, and the clause that explains it. With `warns`, it may be unsafe in fact."""

    title: str
    reason: str
    warns: bool


@dataclass(frozen=True)
class Reading:
    """One measure as people are shown it. `in_words` stands in for a value that is not a frequency."""

    label: str
    unit: str
    worst: Worst
    in_words: str = ""


def statement_of(case: Case, audit: Audit, in_blocks: bool) -> Statement:
    limits, assumption = case.limits, assumption_of(case)
    if all(worst.limit is None for worst in audit.worst.values()):
        reason = "the schedule keeps the units' rules and meets demand, but nothing protects it against a trip"
        return Statement("Passed the audit, but no frequency limit was on", reason, True)
    secure, reason = "Secure", "every limit holds for every loss at every instant"
    if in_blocks:
        secure, reason = "Secure as blocks", "demand is taken as constant inside each interval, and real demand moves"
    if limits.nadir_hz is None and limits.steady_state_hz is None:
        return Statement(f"{secure} for RoCoF alone", reason, in_blocks)
    if assumption is None:
        return Statement(f"{secure} under the stated governors", reason, in_blocks)
    if not audit.governors:
        unchecked = "; that is assumed, as the case does not state every unit's governor"
        return Statement(f"{secure} if {assumption}", reason + unchecked, in_blocks)
    if doubt := _doubt(case, audit):
        return Statement(f"{secure} only if {assumption}", doubt + f"; also, {reason}" * in_blocks, True)
    return Statement(f"{secure} if {assumption}, and also under the stated governors", reason, in_blocks)


def assumption_of(case: Case) -> str | None:
    """Return what the case's formula takes for granted in place of the governors."""
    if case.limits.nadir_formula == "governors":
        return None
    delivery_s = case.system.reserve_delivery_s
    return "all reserve arrives" + ("" if delivery_s is None else f" linearly in {delivery_s:g} s")


def _doubt(case: Case, audit: Audit) -> str:
    if audit.unstable:
        return f"{instability(case, audit.unstable)}; check their gains and lags"
    broken = [
        f"the {GOVERNORS_LABELS[name]} is {worst.value:.3f} Hz (limit {worst.limit:g})".replace("inf Hz", "unbounded")
        for name, worst in audit.governors.items()
        if worst.broken
    ]
    mend = "solve with --nadir-formula governors to mend that"
    return f"NOT under the stated governors, where {' and '.join(broken)}; {mend}" if broken else ""


def instability(case: Case, unstable: Worst) -> str:
    return (
        f"the governors are unstable or undamped for {unstable.minutes_over:.4g} minutes: frequency swings on after "
        f"the loss of {unstable.unit} at {time_label(case.series.start, unstable.at_h)}"
    )


def readings(case: Case, audit: Audit) -> list[Reading]:
    """Return the measures of the case's formula, and then the governors' if those are others."""
    own = [
        Reading(*LIMIT_LABELS[name], worst, in_words(case, name, worst.value)) for name, worst in audit.worst.items()
    ]
    beside = audit.governors.items() if assumption_of(case) else ()
    return own + [Reading(f"{GOVERNORS_LABELS[name]} under the governors", "Hz", worst) for name, worst in beside]


def in_words(case: Case, name: str, value: float) -> str:
    """Without governors, the steady-state measure only says how much of a loss is left to the load's damping."""
    if name != "steady_state_hz" or assumption_of(case) is None or value == float("inf"):
        return ""
    return "reserve covers every loss" if value < 5e-4 else f"at least {value:.3f} Hz, with all reserve used"
