"""Writing a file so that it is either complete or as it was."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ropp_geo.errors import ServiceError

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same name, which replaces `path` once the block ends without error."""
    target = Path(path).resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".ropp-", dir=target.parent) as folder:
            scratch = Path(folder) / target.name
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, scratch)
            scratch.replace(target)
    except OSError as error:
        raise ServiceError(f"Cannot write {path}: {error.strerror or error}. Any earlier file is unharmed.") from error


def write_text(path: PathLike, text: str, *, encoding: str = "utf-8") -> None:
    """Write `text` atomically, with its line ends as given."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding=encoding, newline="")
