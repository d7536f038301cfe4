"""A run's contact with its user: the progress bar, and Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


@contextmanager
def progress_reporter(total: int, show: bool) -> Iterator[Callable[[int], None]]:
    """Gives a function report(k), which the run calls now and then to move the progress bar.

    If Ctrl-C arrives while numba compiles, the KeyboardInterrupt may be swallowed. So it is also
    noted here, and `report` raises it again.
    """
    interrupted, bar = False, None

    def interrupt(*_: Any) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    def report(k: int) -> None:
        if interrupted:
            raise KeyboardInterrupt
        if bar is not None:
            bar.update(k - bar.n)

    with ExitStack() as stack:
        usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if usual and threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, interrupt))
        if show:
            from tqdm.auto import tqdm

            bar = stack.enter_context(tqdm(total=total, unit_scale=True))
        yield report
