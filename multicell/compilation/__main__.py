"""A worker that compiles into a folder each entry kernel that no other worker has taken."""

import gc
import signal
import sys
from importlib import import_module
from pathlib import Path

from multicell.compilation import machine_code
from multicell.compilation.cache import CANNOT_WRITE, PACKAGE
from multicell.compilation.kernels import ENTRY_KERNELS, KERNELS


def main(folder: Path) -> None:
    for source in sorted(PACKAGE.rglob("*.py")):
        if b"\n@entry_kernel" in source.read_bytes():
            import_module(".".join(source.relative_to(PACKAGE.parent).with_suffix("").parts))
    for entry in ENTRY_KERNELS:
        try:
            (folder / entry.file_name).touch(exist_ok=False)
        except FileExistsError:
            continue
        machine_code.tune_for(entry.long_loops)
        dispatcher = machine_code.compile_function(entry.function, KERNELS)
        machine_code.store(dispatcher, folder / entry.file_name)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The compiler makes millions of objects, and collecting them takes a fifth of its time.
    gc.disable()
    try:
        main(Path(sys.argv[1]))
    except OSError:
        sys.exit(CANNOT_WRITE)
