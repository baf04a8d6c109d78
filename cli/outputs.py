"""Writing a command's files without losing anyone's work.

The checksum and kind of each data file that a command writes are kept beside it, under `.ropp_written/`.
A file that no longer matches has been edited, and a file with no checksum is someone else's.
"""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ropp_geo.errors import InputError, ServiceError
from ropp_geo.files import all_or_none, atomic_path, scratch_folder, write_text
from ropp_geo.report import log, progress

RECORDS = ".ropp_written"
_LOCK = ".ropp-lock"
GEOJSON = (".geojson", ".json")
# Drawn from a plan and never read back, so a newer one simply replaces an older one.
VIEWS = (".html", ".htm", ".png", ".pdf")
KEPT_KINDS = ("network", "demand")


class Outputs:
    """The files of one run: claim them before the work, and write them after it."""

    def __init__(self, *, inputs: Iterable[Path | None], force: bool = False) -> None:
        self._inputs = [path for path in inputs if path is not None]
        self._force = force
        self._kinds: dict[Path, str] = {}

    def claim(self, path: Path, suffixes: Sequence[str] = (), *, kind: str = "", hint: str = "") -> Path:
        """Refuse now what could not, or should not, be written later. `hint` follows a refusal to overwrite.

        A file of one of the `KEPT_KINDS` is only replaced by another of its `kind`.
        """
        if suffixes and path.suffix.lower() not in suffixes:
            raise InputError(f"Cannot write {path}: its name must end with {' or '.join(suffixes)}.")
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write {path}: it is {'a folder' if path.is_dir() else 'not an ordinary file'}.")
        require_folder(path.parent)
        if path.resolve() in self._kinds:
            raise InputError(f"Two outputs are both named {path}. Give one another name.")
        self._kinds[path.resolve()] = kind
        try:
            self._refuse_to_overwrite(path)
        except InputError as error:
            raise InputError(f"{error}\n{hint}".strip()) from None
        return path

    def write(self, path: Path, writer: Callable[[Path], None]) -> None:
        """Let `writer` make the file, and any style beside it, in a scratch folder; then put them in place."""
        progress(f"Writing {path}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with all_or_none(), scratch_folder(path.parent) as folder:
                made = Path(folder) / path.name
                try:
                    writer(made)
                except ServiceError as error:
                    raise ServiceError(str(error).replace(made.parent.name + os.sep, "")) from error
                self._refuse_to_overwrite(path)  # it may have been edited while the solver ran
                _put_in_place(made, path, self._kinds[path.resolve()])
                for style in Path(folder).iterdir():
                    target = path.with_name(style.name)
                    if self._force or not _is_edited(target):
                        _put_in_place(style, target)
                    else:
                        log.info("Kept your own %s.", target)
        except OSError as error:
            raise ServiceError(f"Cannot write {path}: {error.strerror}. Any earlier file is unharmed.") from error
        log.info("Wrote %s", path)

    def spare_inputs(self, *paths: Path) -> None:
        """Refuse to write over an input. This is all the guard that a report needs."""
        for path in paths:
            if path.exists() and any(source.exists() and path.samefile(source) for source in self._inputs):
                self._refuse(path, "is an input of this command")

    def _refuse_to_overwrite(self, path: Path) -> None:
        self.spare_inputs(path)
        if _is_edited(path):
            ours = _record(path).exists()
            self._refuse(
                path, "was edited after ropp-geo wrote it" if ours else "exists, and is not a command's output"
            )
        elif path.is_file() and _record(path).is_file():
            recorded = _record(path).read_bytes().split()
            for kind in KEPT_KINDS:
                if kind != self._kinds[path.resolve()] and kind.encode() in recorded:
                    self._refuse(path, f"holds a {kind}, and this would be another kind of file")

    def _refuse(self, path: Path, why: str) -> None:
        if not self._force:
            raise InputError(f"{path} {why}. Write somewhere else, or add --force to overwrite it.")


@contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    """Refuse a folder that another run is writing into, since the two would leave a mix of their files."""
    import filelock

    require_folder(folder)
    made = [path for path in (folder.absolute(), *folder.absolute().parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / _LOCK)  # the system lets go of it when a run is killed
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"Another run is writing into {folder}. Wait for it, or choose another -o.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()
        with suppress(OSError):
            for path in made:
                path.rmdir()


def require_folder(folder: Path) -> None:
    """Refuse a folder that can be neither written to nor made. Nothing is left behind."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"Cannot write into {folder}: {nearest} is a file, not a folder.")
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"Cannot write into {folder}: {error.strerror}. Choose another place with -o.") from error


def _put_in_place(made: Path, path: Path, kind: str = "") -> None:
    if path.suffix.lower() not in VIEWS:
        # Recorded first, and with the file that it replaces, so that a kill at any moment leaves a known file.
        known = [_checksum(made)] + ([_checksum(path)] if path.is_file() and not _is_edited(path) else [])
        write_text(_record(path), "\n".join([*known, kind]).strip() + "\n")
    with atomic_path(path) as scratch:
        shutil.move(made, scratch)
    _journal(path).unlink(missing_ok=True)  # SQLite would replay it into the new file


def _is_edited(path: Path) -> bool:
    if path.suffix.lower() in VIEWS or not path.is_file() or path.stat().st_size == 0:
        return False
    if _journal(path).is_file() and _journal(path).stat().st_size:
        return True
    record = _record(path)
    return not (record.is_file() and _checksum(path).encode() in record.read_bytes().split())


def _record(path: Path) -> Path:
    real = path.resolve()
    return real.parent / RECORDS / f"{real.name}.sha256"


def _journal(path: Path) -> Path:
    """Where the saved edits to a GeoPackage lie while QGIS has it open."""
    return path.with_name(f"{path.name}-wal")


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
