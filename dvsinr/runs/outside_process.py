"""Runs an outside station's command, and ends it with the launcher, even one that is killed.

Our own nodes watch the launcher's pipe themselves.
"""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil

from signalling.os_errors import describe_os_error
from signalling.transport.child_process import take_parents_pipe

GRACE_SECONDS = 1


def _end_with(pipe: int) -> None:
    while os.read(pipe, 1):
        pass
    time.sleep(GRACE_SECONDS)
    # The command may be a script around the program itself.
    for descendant in reversed(psutil.Process().children(recursive=True)):
        with suppress(psutil.Error):
            descendant.kill()


if __name__ == "__main__":
    threading.Thread(target=_end_with, args=[take_parents_pipe()], daemon=True).start()
    try:
        status = subprocess.call(sys.argv[1:])
    except OSError as error:
        sys.exit(f"cannot start {describe_os_error(error)}")
    # As a shell tells of a signal.
    sys.exit(status if status >= 0 else 128 - status)
