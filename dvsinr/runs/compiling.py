"""Compiling the kernels before any process or clock of a run is started."""

from channel_server import RunError
from multicell.compilation import CompilationError, compile_kernels


def ensure_compiled() -> None:
    try:
        compile_kernels()
    except CompilationError as error:
        raise RunError(error) from None
