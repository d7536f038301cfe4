"""Show a solve's progress bar, and make sure that Ctrl-C stops the solve."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


@contextmanager
def progress_reporter(total: int, show: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function report(k), which a run calls regularly with its number of iterations.

    If `show` is true, `report` updates a progress bar that is full at `total`. In any case it
    raises KeyboardInterrupt if Ctrl-C has been pressed. Python has then raised one already, but
    numba may have discarded it while compiling.
    """
    interrupted, bar = False, None

    def on_ctrl_c(*_: Any) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    def report(k: int) -> None:
        if interrupted:
            raise KeyboardInterrupt
        if bar is not None:
            bar.update(k - bar.n)

    with ExitStack() as stack:
        # Only the main thread may set a handler, and a handler of the user's must stay.
        has_default_handler = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if has_default_handler and threading.current_thread() is threading.main_thread():
            previous_handler = signal.signal(signal.SIGINT, on_ctrl_c)
            stack.callback(signal.signal, signal.SIGINT, previous_handler)
        if show:
            from tqdm.auto import tqdm

            bar = stack.enter_context(tqdm(total=total, unit_scale=True))
        yield report
