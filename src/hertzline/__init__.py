"""Frequency-secure unit commitment in continuous time. The names in `__all__` are the public interface.

They are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from hertzline.audit import Audit, Worst, check
    from hertzline.case import (
        Battery,
        Case,
        CostBlock,
        InitialState,
        Limits,
        Outage,
        Renewables,
        Series,
        StartTier,
        System,
        Unit,
    )
    from hertzline.case.fitting import covering_margin_mw
    from hertzline.errors import HertzlineError, InfeasibleError, InputError, InputWarning, NoScheduleError
    from hertzline.frequency.learned import LearnedLimit
    from hertzline.io.case_files import case_from_frames, load_case, save_case
    from hertzline.io.examples import example_case
    from hertzline.io.importers.downloads import import_series
    from hertzline.io.importers.pglib import import_pglib
    from hertzline.io.importers.pypsa_network import import_pypsa
    from hertzline.io.result_tables import frames
    from hertzline.io.results import save_results
    from hertzline.io.runs import run
    from hertzline.io.schedule_json import load_model, load_schedule, save_model, save_schedule
    from hertzline.io.study_files import save_comparison, save_sweep
    from hertzline.report.figures import figures, save_figures
    from hertzline.schedule import Schedule
    from hertzline.solution import Prices, Progress, Solution
    from hertzline.studies.comparison import compare
    from hertzline.studies.learning import learn
    from hertzline.studies.replaying import replay
    from hertzline.studies.simulation import simulate
    from hertzline.studies.solve import solve
    from hertzline.studies.sweeping import sweep

_NAMES_BY_MODULE = {
    "audit": "Audit Worst check",
    "case": "Battery Case CostBlock InitialState Limits Outage Renewables Series StartTier System Unit",
    "case.fitting": "covering_margin_mw",
    "errors": "HertzlineError InfeasibleError InputError InputWarning NoScheduleError",
    "frequency.learned": "LearnedLimit",
    "io.case_files": "case_from_frames load_case save_case",
    "io.examples": "example_case",
    "io.importers.downloads": "import_series",
    "io.importers.pglib": "import_pglib",
    "io.importers.pypsa_network": "import_pypsa",
    "io.result_tables": "frames",
    "io.results": "save_results",
    "io.runs": "run",
    "io.schedule_json": "load_model load_schedule save_model save_schedule",
    "io.study_files": "save_comparison save_sweep",
    "report.figures": "figures save_figures",
    "schedule": "Schedule",
    "solution": "Prices Progress Solution",
    "studies.comparison": "compare",
    "studies.learning": "learn",
    "studies.replaying": "replay",
    "studies.simulation": "simulate",
    "studies.solve": "solve",
    "studies.sweeping": "sweep",
}

__all__ = [
    "Audit",
    "Battery",
    "Case",
    "CostBlock",
    "HertzlineError",
    "InfeasibleError",
    "InitialState",
    "InputError",
    "InputWarning",
    "LearnedLimit",
    "Limits",
    "NoScheduleError",
    "Outage",
    "Prices",
    "Progress",
    "Renewables",
    "Schedule",
    "Series",
    "Solution",
    "StartTier",
    "System",
    "Unit",
    "Worst",
    "case_from_frames",
    "check",
    "compare",
    "covering_margin_mw",
    "example_case",
    "figures",
    "frames",
    "import_pglib",
    "import_pypsa",
    "import_series",
    "learn",
    "load_case",
    "load_model",
    "load_schedule",
    "replay",
    "run",
    "save_case",
    "save_comparison",
    "save_figures",
    "save_model",
    "save_results",
    "save_schedule",
    "save_sweep",
    "simulate",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names.split():
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
