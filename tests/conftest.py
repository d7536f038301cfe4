import compileall
import signal
from pathlib import Path

from hypothesis import settings

from tests.solver.audit import every_success_passes_the_manuals_rule  # noqa: F401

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
