import pytest
from numba.core import event


@pytest.fixture
def compilations():
    """A list that grows whenever numba compiles a main loop or a user's function."""
    found = []

    class Listener(event.Listener):
        def on_start(self, started):
            function = started.data["dispatcher"].py_func
            if str(function.__module__).startswith(
                ("varineq.solver.engine", "varineq.solver.numba_internals")
            ):
                found.append(function)

        def on_end(self, _):
            pass

    with event.install_listener("numba:compile", Listener()):
        yield found
