"""The cheapest dispatch of a commitment. Every schedule that an engine offers comes from here."""

from dataclasses import dataclass

from hertzline.arrays import Ints
from hertzline.engines.highs import Optimum, Session
from hertzline.model.formulation import Formulation, formulate
from hertzline.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Dispatch:
    """`optimum` is `None` if the commitment cannot be dispatched."""

    online: Ints
    formulation: Formulation
    optimum: Optimum | None

    @property
    def objective(self) -> float:
        return float("inf") if self.optimum is None else self.optimum.objective


def dispatch(problem: Problem, online: Ints) -> Dispatch:
    formulation = formulate(problem, online)
    return Dispatch(online, formulation, Session(formulation.matrix).solve())
