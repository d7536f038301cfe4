import signal
from pathlib import Path

from hypothesis import settings

from tests.solver.audit import every_success_passes_the_manuals_rule  # noqa: F401

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=150, database=None
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would the programs that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
