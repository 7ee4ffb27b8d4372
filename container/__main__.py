import signal
import sys

from signalling.machine import ExitStatus
from signalling.transport.environment import use_one_thread

if __name__ == "__main__":
    # Process 1 ignores a signal that has no handler, and the imports below take a while.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(ExitStatus.INTERRUPTED))
    use_one_thread()
    from container.program import main

    main()
