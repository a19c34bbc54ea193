import pytest

import hertzline


@pytest.fixture(params=["search", "milp"])
def cost(request):
    """Return the least cost of a case by each engine in turn, once the audit has passed the schedule."""

    def cost(case, **options):
        solution = hertzline.solve(case, engine=request.param, gap=0, time_limit_s=60, **options)
        assert solution.audit.faults == ()
        return pytest.approx(solution.schedule.cost, rel=1e-5)

    return cost
