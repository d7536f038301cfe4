import compileall
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from tests.solver.audit import every_success_passes_the_manuals_rule  # noqa: F401
from varineq.problems import loading

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=150, database=None
)
settings.load_profile("seeded")

# The tests start hundreds of interpreters, and each would otherwise compile the package again
# where Python is told to write no bytecode.
compileall.compile_dir(ROOT / "src", quiet=1)

# A shell's background job ignores Ctrl-C, and so would the programs that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """Start with the tests that run Snakemake, so that no worker is left alone with a long one."""
    items.sort(key=lambda item: not item.nodeid.startswith(("tests/workflow", "tests/test_docs")))


@pytest.fixture(autouse=True)
def no_problem_file_stays_open():
    yield
    loading.close_problem_file()
