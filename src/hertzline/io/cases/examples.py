"""The cases that come with the package."""

from importlib.resources import as_file, files

from hertzline.case import Case
from hertzline.case.storage import typical_battery
from hertzline.errors import InputError
from hertzline.io.cases.files import load_case

EXAMPLES = {
    "la-palma-governors": "La Palma's 11 units on a winter weekday, secure under their published governors",
    "la-palma": "the same under the paper's formula",
    "la-palma-spring": "the same on a spring weekday",
    "la-palma-two-days": "the same over two days",
    "la-palma-battery": "the winter day with an assumed 4 MW, 8 MWh battery",
    "double-fleet": "synthetic: that fleet and a perturbed copy, with twice the load",
}


def example_case(name: str = "la-palma") -> Case:
    """Return a bundled case. docs/python.md lists them."""
    if name not in EXAMPLES:
        raise InputError(f"There is no example named {name!r}. These exist: {', '.join(EXAMPLES)}.")
    if name == "la-palma-governors":
        case = example_case().with_limits(nadir_formula="governors")
        return case.replace(name="La Palma, winter weekday, under its governors")
    if name == "la-palma-battery":
        battery = typical_battery(power_mw=4, energy_mwh=8)
        return example_case().replace(name="La Palma, winter weekday, with a battery", storage=(battery,))
    with as_file(files("hertzline") / "examples") as folder:
        return load_case(folder / name)


def example_credit() -> str:
    """Return where the figures of the examples come from."""
    return (files("hertzline") / "examples" / "CREDIT.txt").read_text(encoding="utf-8")
