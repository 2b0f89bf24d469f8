"""Writing a file so that a reader sees the old one or the new one, never a part."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from periodic_rg_ros.errors import InputError


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which replaces `path` if the block succeeds.

    The scratch path keeps the suffix, for writers that choose a format by it. Missing
    folders are made. A device or a pipe, such as /dev/stdout, is never replaced.
    """
    target = Path(os.path.realpath(Path(path).expanduser()))
    scratch = target.parent / f".{target.stem[:64]}.{secrets.token_hex(4)}.part{target.suffix}"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: is a folder or a device. Give the path of a file.")
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). "
            "Choose a path in a writable folder that has room."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()
