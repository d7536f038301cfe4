"""A process that a job starts must end with that job, even if the job is killed outright."""

import os
import signal
import threading
import time


def end_with(parent: int) -> None:
    """Kill this process, and the group that it may lead, once `parent` is gone."""

    def wait() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os.kill(0 if os.getpgrp() == os.getpid() else os.getpid(), signal.SIGKILL)

    threading.Thread(target=wait, daemon=True).start()
