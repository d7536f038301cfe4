"""A run's contact with its user: the progress bar, and Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


@contextmanager
def watching(total: int, show: bool) -> Iterator[Callable[[int], None]]:
    """A function to call with k now and then.

    The compiler's callbacks can swallow a KeyboardInterrupt, so that function raises it again.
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
