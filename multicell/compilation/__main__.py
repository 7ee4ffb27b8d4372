"""A worker that compiles into a folder each entry kernel that no other worker has taken.

It runs from a copy of the package, which lies with that folder in a scratch folder.
"""

import gc
import os
import shutil
import signal
import sys
import threading
from importlib import import_module
from pathlib import Path

from multicell.compilation.cache import CANNOT_WRITE, PACKAGE, UNSUPPORTED, error_line
from multicell.compilation.kernels import ENTRY_KERNELS, KERNELS


def main(folder: Path) -> None:
    from multicell.compilation.linking import compile_plainly

    for source in sorted(PACKAGE.rglob("*.py")):
        if b"\n@entry_kernel" in source.read_bytes():
            import_module(".".join(source.relative_to(PACKAGE.parent).with_suffix("").parts))
    for entry in ENTRY_KERNELS:
        try:
            (path := folder / entry.file_name).touch(exist_ok=False)
        except FileExistsError:
            continue
        try:
            from multicell.compilation import machine_code

            machine_code.tune_for(entry.long_loops)
            machine_code.store(machine_code.compile_function(entry.function, KERNELS), path)
            machine_code.load(entry.function, path)
        except OSError:
            raise
        except Exception as error:
            # A fault of the kernel's own is raised again here.
            compile_plainly(entry.function, KERNELS)
            (folder / UNSUPPORTED).write_text(error_line(error), "utf-8")
            return


def end_with_parent(scratch: Path) -> None:
    """The parent holds the other end of the standard input, which closes however it dies."""

    def end(*_: object) -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        # The handler runs in the main thread, which therefore writes no file meanwhile.
        signal.raise_signal(signal.SIGTERM)

    signal.signal(signal.SIGTERM, end)
    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent(Path(sys.argv[1]).parent)
    # The compiler makes millions of objects, and collecting them takes a fifth of its time.
    gc.disable()
    try:
        main(Path(sys.argv[1]))
    except OSError:
        sys.exit(CANNOT_WRITE)
