"""A growing file whose rows are whole, even after SIGKILL or on a full disk."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from channel_server.results.files.own_files import write_whole


class RowFile:
    def __init__(self, path: Path, header: Sequence[str] = ()) -> None:
        self._path = path
        write_whole(path, "")
        self._file = path.open("wb", buffering=0)
        self._size = 0
        if header:
            self.append(header)

    def append(self, cells: Iterable[object]) -> None:
        """A row of CSV. Numbers keep their full precision."""
        self.write(
            (",".join(["" if cell is None else str(cell) for cell in cells]) + "\n").encode()
        )

    def write(self, line: bytes) -> None:
        """In one write, which is taken back if it falls short."""
        try:
            # After a short write, only the next one says why.
            written = 0
            while written < len(line):
                written += self._file.write(line[written:])
        except OSError as error:
            self._file.truncate(self._size)
            raise OSError(error.errno, error.strerror, str(self._path)) from None
        self._size += len(line)

    def close(self) -> None:
        self._file.close()
