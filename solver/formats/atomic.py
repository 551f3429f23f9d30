"""Writing files so that a reader sees the old content or the new, never a part or a mixture.

Ctrl+C, a hang-up and SIGTERM wait until a write is complete. What a killed process or a power cut
leaves half done, the next `write_together` in that folder puts right.
"""

import contextlib
import os
import re
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from solver.core import InputError

# The subfolders of a staging folder.
OLD = "old"  # the files being replaced, kept so that they can be put back
NEW = "new"  # the files being written
ARRIVING = "arriving"  # NEW is renamed to this once all the old files have left their places
# Where folders cannot be locked, a temporary file of this age is taken to have lost its writer.
ABANDONED_S = 600.0
# Windows cannot replace a file while any program reads it, as virus scanners briefly do. These are
# the pauses before each further try.
IN_USE_PAUSES_S = (0.01, 0.03, 0.1, 0.3)
_IN_USE_WINERRORS = (5, 32)  # ERROR_ACCESS_DENIED and ERROR_SHARING_VIOLATION
_SPARE_NAME = re.compile(r"\.gpsbp-[0-9a-f]{12}\.tmp")
_ENDING_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP")]

# Only the main thread can put off a signal. A handler takes this to wait for the other threads.
WRITING_TOGETHER = threading.RLock()


def write_atomically(path: str | os.PathLike[str], content: bytes | str) -> None:
    """Replace a file's content, making its folder if need be.

    Text is stored as UTF-8 with its line ends as given. A link keeps pointing at its target, and
    a file that was there keeps its permissions.
    """
    with _writing(path):
        if _is_stream(Path(path)):
            Path(path).write_bytes(_encoded(content))
            return
        target = Path(os.path.realpath(path))
        with _signals_put_off(), _spare_name(target.parent) as draft:
            try:
                _write_draft(draft, target, content)
                _replace(draft, target)
            finally:
                draft.unlink(missing_ok=True)


def write_together(
    contents: Mapping[Path, bytes | str], retired: Mapping[Path, Path | None] | None = None
) -> None:
    """As `write_atomically`, for several files: all of them change, or none does.

    Each `retired` file goes in the same step: to the path beside it, or with None for good.
    The old files leave before the first new one arrives, so not even a power cut mixes the two.
    """
    retired = retired or {}
    streams = [path for path in contents if path not in retired and _is_stream(path)]
    for path in streams:  # first, for a folder in the way fails here, and a pipe may wait
        write_atomically(path, contents[path])
    with _signals_put_off(), WRITING_TOGETHER, contextlib.ExitStack() as stack:
        stages: dict[Path, Path] = {}

        def stage(folder: Path) -> Path:
            if folder not in stages:
                recover_folder(folder)
                stages[folder] = stack.enter_context(_spare_name(folder))
                stack.callback(_settle, stages[folder])
                (stages[folder] / NEW).mkdir(parents=True)
            return stages[folder]

        leaving, arriving = [], []  # each has the name that the user knows, from, and to
        for path in (path for path in {**retired, **contents} if path not in streams):
            with _writing(path):
                target = path if path in retired else Path(os.path.realpath(path))
                place = stage(Path(os.path.realpath(target.parent)))
                if os.path.lexists(target):
                    leaving.append((path, target, retired.get(path) or place / OLD / target.name))
                if path in contents:
                    _write_draft(place / NEW / target.name, target, contents[path])
                    arriving.append((path, place / ARRIVING / target.name, target))
        turning = [(folder, place / NEW, place / ARRIVING) for folder, place in stages.items()]
        _move_all([*leaving, *turning, *arriving])


def recover_folder(folder: Path) -> None:
    """Finish or take back the writes here whose process died, and remove their temporary files."""
    with contextlib.suppress(OSError), _lock(folder, alone=True) as is_alone:
        for path in [path for path in folder.iterdir() if _SPARE_NAME.fullmatch(path.name)]:
            if is_alone or time.time() - path.lstat().st_mtime > ABANDONED_S:
                if path.is_symlink() or not path.is_dir():
                    path.unlink()
                else:
                    _settle(path)


def _move_all(moves: list[tuple[Path, Path, Path]]) -> None:
    begun = []
    try:
        for path, source, destination in moves:
            begun.append((source, destination))
            with _writing(path):
                destination.parent.mkdir(parents=True, exist_ok=True)
                _replace(source, destination)
    except BaseException:
        with contextlib.suppress(OSError):  # `_settle` goes on from wherever this stops
            for source, destination in reversed(begun):
                if not os.path.lexists(source) and os.path.lexists(destination):
                    destination.replace(source)
        raise


def _replace(source: Path, destination: Path) -> None:
    for pause_s in IN_USE_PAUSES_S:
        try:
            source.replace(destination)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE_WINERRORS:
                raise
        time.sleep(pause_s)
    source.replace(destination)


def _settle(stage: Path) -> None:
    """Remove a staging folder. Files in it that belong in its parent go there first: the new
    ones if they had begun to arrive, and else the old. No file in the parent is replaced."""
    with contextlib.suppress(OSError):  # better kept in a hidden folder than lost
        due = stage / (ARRIVING if (stage / ARRIVING).exists() else OLD)
        for path in list(due.iterdir()) if due.is_dir() and not due.is_symlink() else ():
            if not os.path.lexists(stage.parent / path.name):
                path.replace(stage.parent / path.name)
        shutil.rmtree(stage / OLD, ignore_errors=True)  # while ARRIVING still shows that it may go
        shutil.rmtree(stage)


@contextlib.contextmanager
def _signals_put_off() -> Iterator[None]:
    came: list[int] = []
    handlers = {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number in _ENDING_SIGNALS:
                if (handler := signal.getsignal(number)) is not None:
                    handlers[number] = handler
                    signal.signal(number, lambda received, _: came.append(received))
        yield
    finally:
        for number, handler in reversed(handlers.items()):
            signal.signal(number, handler)
        for received in came:
            signal.raise_signal(received)


@contextlib.contextmanager
def _spare_name(folder: Path) -> Iterator[Path]:
    """A hidden name in the folder, which `recover_folder` leaves alone for the time being."""
    folder.mkdir(parents=True, exist_ok=True)
    with _lock(folder, alone=False):
        yield folder / f".gpsbp-{os.urandom(6).hex()}.tmp"


@contextlib.contextmanager
def _lock(folder: Path, *, alone: bool) -> Iterator[bool]:
    """Whether the folder could be locked. Writers share the lock, and it dies with its process."""
    with contextlib.ExitStack() as stack:
        locked = False
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):
                stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
                fcntl.flock(handle, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)
                locked = True
        yield locked


@contextlib.contextmanager
def _writing(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            "Cannot write",
            f"{path} could not be written: {reason}.",
            "Choose a file in a folder that you can write to, and close it in other programs.",
        ) from error


def _is_stream(path: Path) -> bool:
    """A pipe or a device must not be replaced; nor must a folder, which refuses to be written."""
    return os.path.exists(path) and not os.path.isfile(path)  # noqa: PTH110, PTH113 - never raise


def _encoded(content: bytes | str) -> bytes:
    return content.encode("utf-8", "replace") if isinstance(content, str) else content


def _write_draft(draft: Path, target: Path, content: bytes | str) -> None:
    with draft.open("xb") as stream:
        stream.write(_encoded(content))
        stream.flush()
        os.fsync(stream.fileno())
    with contextlib.suppress(OSError):  # no earlier file, or a card without permissions
        draft.chmod(target.stat().st_mode)
