import signal
import sys

from signalling.machine import ExitStatus
from signalling.transport.environment import use_one_thread


def _stop(number: int, frame: object) -> None:
    print("channel_server: stopped by SIGTERM.", file=sys.stderr)
    sys.exit(ExitStatus.INTERRUPTED)


if __name__ == "__main__":
    # Process 1 ignores a signal that has no handler, and the imports below take a while.
    signal.signal(signal.SIGTERM, _stop)
    use_one_thread()
    from container.program import main

    main()
