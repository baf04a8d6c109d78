"""Writing a file, or several, so that they are either complete or as they were."""

import logging
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from ropp_geo.errors import ServiceError

PathLike = str | os.PathLike[str]

_SCRATCH = ".ropp-"
_undo: ContextVar[ExitStack | None] = ContextVar("undo", default=None)


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a new folder in `parent` for files that will be moved out of it, and remove it afterwards."""
    folder = parent / (_SCRATCH + secrets.token_hex(4))
    # On Windows a private folder, such as tempfile makes, hands its privacy to its files, which keep it when moved.
    folder.mkdir(0o777 if sys.platform == "win32" else 0o700)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same name, which replaces `path` once the block ends without error."""
    target, advice = Path(path).resolve(), ""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(target.parent) as folder:
            scratch = folder / target.name
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, scratch)
                advice = " If it is open in Excel or QGIS, close it and try again."
            _replace(scratch, target)
    except OSError as error:
        advice *= isinstance(error, PermissionError)
        cause = error.strerror or error
        raise ServiceError(f"Cannot write {path}: {cause}.{advice} Any earlier file is unharmed.") from error


def write_text(path: PathLike, text: str, *, encoding: str = "utf-8") -> None:
    """Write `text` atomically, with its line ends as given."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding=encoding, newline="")


@contextmanager
def all_or_none() -> Iterator[None]:
    """If the block fails, every file that it wrote through this module is put back as it was.

    Windows does not replace a file that another program has open, which can stop a save between two of its files.
    """
    if _undo.get() is not None:
        yield
        return
    with ExitStack() as undo:
        token = _undo.set(undo)
        try:
            yield
        finally:
            _undo.reset(token)


def _replace(made: Path, target: Path) -> None:
    undo, earlier = _undo.get(), None
    if undo is None or target.parent.name.startswith(_SCRATCH):
        made.replace(target)
        return
    if target.is_file():
        earlier = undo.enter_context(scratch_folder(target.parent)) / target.name
        shutil.copy2(target, earlier)
    made.replace(target)
    undo.push(lambda failed, *_: _put_back(earlier, target) if failed else None)


def _put_back(earlier: Path | None, target: Path) -> None:
    with suppress(OSError):
        if earlier:
            earlier.replace(target)
        else:
            target.unlink()
        return
    logging.getLogger("ropp_geo").warning(
        "Could not put %s back as it was: it belongs to the save that failed.", target
    )
