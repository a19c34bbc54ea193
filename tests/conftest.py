import pytest

import hertzline
from hertzline.cli.app import run_command


@pytest.fixture(scope="session")
def winter():
    """The solved winter day. Solving it first also keeps compilation out of tests that have a time limit."""
    return hertzline.solve(hertzline.example_case())


@pytest.fixture
def command(capsys):
    """Run a command in this process, and return its exit code and all that it printed."""

    def run(*arguments):
        code = run_command([str(argument) for argument in arguments])
        return code, "".join(capsys.readouterr())

    return run
