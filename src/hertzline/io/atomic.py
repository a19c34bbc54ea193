"""Writing files so that a crash or a full disk never leaves half of one, nor destroys what was there."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from hertzline.errors import InputError

Content = str | bytes | Callable[[Path], None]


def require_writable(folder: Path) -> None:
    """Fail now, rather than after a long solve. This leaves nothing behind."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        with tempfile.TemporaryFile(dir=existing) as probe:
            probe.write(b"x")
    except OSError as error:
        raise InputError(f"{folder}: cannot write to this folder: {error.strerror or error}") from None


def write_files(folder: Path, files: Mapping[str, Content], obsolete: Iterable[str] = ()) -> None:
    """Write every file in full beside its place, and only then move them in, in order, and remove obsolete ones."""
    staging = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
        for name, content in files.items():
            if (folder / name).is_dir():
                raise IsADirectoryError(0, f"{name} is a folder")
            _write_through(staging / name, content)
        _swap(staging, folder, list(files), set(obsolete) - set(files))
    except OSError as error:
        raise InputError(f"{folder}: cannot write {', '.join(files)}: {error.strerror or error}") from None
    finally:
        if staging is not None:
            shutil.rmtree(staging, ignore_errors=True)


def write_file(path: Path, content: Content) -> None:
    write_files(path.parent, {path.name: content})


def _swap(staging: Path, folder: Path, names: list[str], obsolete: set[str]) -> None:
    """A failure part-way puts the earlier files back, so that old and new are never mixed."""
    earlier, moved = staging / ".earlier", []
    earlier.mkdir()
    for name in names[:-1]:
        with suppress(OSError):  # there is none, or the file system has no links
            os.link(folder / name, earlier / name)
    try:
        for name in names:
            os.replace(staging / name, folder / name)
            moved.append(name)
    except BaseException:
        for name in moved if len(moved) < len(names) else ():
            if (earlier / name).exists():
                os.replace(earlier / name, folder / name)
        raise
    for name in obsolete:
        (folder / name).unlink(missing_ok=True)


def _write_through(path: Path, content: Content) -> None:
    if callable(content):
        content(path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    with path.open("r+b") as file:
        os.fsync(file.fileno())
