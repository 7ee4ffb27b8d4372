"""Says an error of the operating system in words, with what to do about it."""

import errno
import os

_CURES = {
    errno.EACCES: "Check the permissions, or choose another place.",
    errno.EPERM: "Check the permissions, or choose another place.",
    errno.EROFS: "Choose a place that can be written.",
    errno.ENOENT: "Check the path.",
    errno.ENOTDIR: "Check the path.",
    errno.EISDIR: "Move that folder away, or choose another place.",
    errno.ENAMETOOLONG: "Choose a shorter name.",
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.EDQUOT: "Free some space, or choose another disk.",
    errno.EFBIG: "Raise `ulimit -f`, or choose another disk.",
    errno.EMFILE: "Raise `ulimit -n`, or start fewer processes.",
    errno.EAGAIN: "Raise `ulimit -u`, or start fewer processes.",
    errno.ENOMEM: "Free some memory, or use a smaller network.",
}


def describe_os_error(error: OSError) -> str:
    """Whole sentences: the file, if it is known, the cause, and the cure."""
    if not error.errno:
        return f"{str(error).rstrip('.') or type(error).__name__}."
    # HDF5 puts a dump of its own state into `strerror`.
    cause = os.strerror(error.errno) if error.errno in _CURES else error.strerror
    file = error.filename2 or error.filename
    return f"{f'{file}: ' if file else ''}{cause}. {_CURES.get(error.errno, '')}".rstrip()


def describe_memory_error(error: MemoryError) -> str:
    detail = f" ({error})" if str(error) else ""
    return f"out of memory{detail}. Use fewer stations, terminals, antennas or subcarriers."
