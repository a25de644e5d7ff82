"""Writing files so that a failed or killed run leaves earlier ones whole."""

import contextlib
import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from filelock import FileLock, Timeout

from quakeward.errors import OutputError
from quakeward.files.overwriting import LEDGER, STAGING_PREFIX, Guard, companions, tell_kept
from quakeward.messages import Message

_LOCK = ".quakeward.lock"
_UNLOCKED_PREFIX = ".quakeward-"  # `STAGING_PREFIX` is used under the lock, so one found then is a killed run's
_EARLIER = ".earlier"


def _failure(folder: Path, error: BaseException) -> OutputError:
    reason = error.strerror if isinstance(error, OSError) and error.strerror else error
    return OutputError(Message("cannot_write", folder=folder, reason=str(reason)))


def require_writable(folder: Path) -> None:
    """Fail now, not after the analysis, if nothing can be written there. Nothing is created."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise OutputError(Message("out_is_a_file", path=nearest))
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise _failure(folder, error) from error


def require_free(
    folder: Path, names: Iterable[str], inputs: Iterable[str | Path] = (), record: str | None = None
) -> None:
    """Fail now, not after the analysis, if the folder cannot be written or `Guard` refuses those names in it."""
    require_writable(folder)
    Guard(folder, inputs, record).require_free(names)


def _move_in(
    staging: Path, folder: Path, names: Sequence[str], outdated: Sequence[str], kept: Mapping[str, str]
) -> None:
    """Rename the kept files, take the outdated ones away and put the staged ones in place, or do none of it."""
    earlier = staging / _EARLIER
    earlier.mkdir()
    leaving = [*outdated, *(other for name in (*names, *outdated) for other in companions(name))]
    for name in names:
        if (staging / name).is_dir():
            leaving.append(name)
            continue
        if (folder / name).is_dir():
            raise OutputError(Message("folder_in_the_way", path=folder / name))
        with (staging / name).open("rb+") as stream:
            os.fsync(stream.fileno())
        if (folder / name).exists() and name not in kept:
            # A second name, not a move: there is then no moment at which the file is missing.
            try:
                os.link(folder / name, earlier / name)
            except OSError:
                shutil.copy2(folder / name, earlier / name)
    try:
        for name, new in kept.items():
            (folder / name).replace(folder / new)
        for name in (name for name in leaving if (folder / name).exists()):
            (folder / name).replace(earlier / name)
        for name in names:
            (staging / name).replace(folder / name)
    except BaseException:
        # By what is on disk, not by a list of moves: Ctrl-C can fall between a move and its entry.
        moved = [name for name in names if not (staging / name).exists()]
        for name in moved:
            if (folder / name).is_dir() or not (earlier / name).exists():
                (folder / name).replace(staging / name)
        for name in (*leaving, *moved):
            if (earlier / name).exists():
                (earlier / name).replace(folder / name)
        for name, new in kept.items():
            if os.path.lexists(folder / new):
                (folder / new).replace(folder / name)
        raise


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold a folder, or fail at once if another thread or process does. The system frees it when a process ends."""
    lock = FileLock(folder.resolve() / _LOCK, timeout=0, is_singleton=True)  # so that a thread may hold it twice over
    try:
        lock.acquire()
    except Timeout as error:
        raise OutputError(Message("folder_in_use", folder=folder)) from error
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP):  # a drive without locks is still usable
            raise
    try:
        yield
    finally:
        # The file goes while it is held: afterwards it could be the next run's.
        if lock.lock_counter <= 1:
            with contextlib.suppress(OSError):
                (folder / _LOCK).unlink()
        lock.release()


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make a folder and keep other runs out of it. One that was made for nothing goes again."""
    require_writable(folder)
    made = [path for path in (folder.absolute(), *folder.absolute().parents) if not path.exists()]
    try:
        with contextlib.ExitStack() as stack:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(_locked(folder))
            except OSError as error:
                raise _failure(folder, error) from error
            for abandoned in folder.glob(f"{STAGING_PREFIX}*"):
                # One that had begun to move its files in holds the only record of them, until they are replaced.
                if not ((abandoned / _EARLIER).exists() and any(abandoned.glob("[!.]*.json"))):
                    shutil.rmtree(abandoned, ignore_errors=True)
            yield
    finally:
        with contextlib.suppress(OSError):
            for path in made:
                path.rmdir()


@contextlib.contextmanager
def staged(
    folder: Path, last: str | None = None, outdated: Sequence[str] = (), *, inputs: Iterable[str | Path] = ()
) -> Iterator[Path]:
    """A temporary folder whose files move into `folder` when the block ends well. Every output is written this way.

    Files that belong together have one, named `last`, which moves last; the folder is then `claimed` meanwhile. If
    that is a JSON record, the other files of the earlier record go. So do those named in `outdated`.

    Nothing of the user's is lost. One of `inputs` in the way raises OutputError. Any other file that `Guard` does not
    know, or that was edited, is kept under another name, with a warning.
    """
    if not last:  # or claiming it does this
        require_writable(folder)
    prefix, record = STAGING_PREFIX if last else _UNLOCKED_PREFIX, last if last and last.endswith(".json") else None
    try:
        with claimed(folder) if last else contextlib.nullcontext():
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=prefix, dir=folder, ignore_cleanup_errors=True) as name:
                guard, staging = Guard(folder, inputs, record), Path(name)
                interrupted = guard.interrupted()
                yield staging
                files = sorted((path.name for path in staging.iterdir()), key=lambda file: (file == last, file))
                leaving = [old for old in outdated if old not in files]
                kept = guard.to_keep(staging, [*files, *leaving])
                leaving += guard.outdated(files)
                if not record:
                    guard.write_ledger(staging)
                _move_in(staging, folder, files if record else [*files, LEDGER], leaving, kept)
            for abandoned in interrupted:
                shutil.rmtree(abandoned.parent, ignore_errors=True)
    except OSError as error:
        raise _failure(folder, error) from error
    tell_kept(folder, kept)
