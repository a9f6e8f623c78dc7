"""Keeping machine code between runs."""

import hashlib
import logging
import os
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.runtime import rtsys

from sfcrs.kernels.simd.compile_lock import CompileLock
from sfcrs.kernels.simd.quick_compiler import IS_KNOWN_NUMBA

_KERNELS = Path(__file__).parents[1]


def keep_on_disk(compiled: Any) -> None:
    """Cache a compiled function, if any folder is writable."""
    folder = cache_folder()
    if folder is None:
        return
    # numba reads the setting at this moment only, so other users of numba keep theirs.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = theirs
    lock = CompileLock(folder / f"{compiled.__name__}.lock")
    _notice().locks[compiled] = lock
    if IS_KNOWN_NUMBA:
        _guard_files(compiled, lock)


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once that a kernel is being compiled, since the program then seems to hang."""

    def __init__(self) -> None:
        self.locks: dict[Any, CompileLock] = {}  # of each kernel
        self._is_given = False

    def on_start(self, compiling: Any) -> None:
        if compiling.data["dispatcher"] in self.locks:
            self.give()

    def give(self) -> None:
        if not self._is_given:
            self._is_given = True
            logging.getLogger("sfcrs").warning(
                "compiling for this processor, which takes up to a minute, once; "
                "python -m sfcrs.compile does it all ahead"
            )

    def on_end(self, compiling: Any) -> None:
        """After an error or an interrupt nothing will be saved, so no other process should wait for that."""
        lock = self.locks.get(compiling.data["dispatcher"])
        if lock and sys.exception():
            lock.release()


@cache
def _notice() -> _Notice:
    notice = _Notice()
    event.register("numba:compile", notice)
    return notice


def _guard_files(compiled: Any, lock: CompileLock) -> None:
    """Keep a checksum of each file, compile again if one is damaged, load quickly, and compile in one process only.

    This replaces private methods of numba, so it is done only for the versions that it is tested with.
    """
    store = compiled._cache
    files = partial(Path(store.cache_path).glob, f"*.{compiled.__name__}-*.nb[ic]")
    load = partial(_load_if_sound, partial(_load_quickly, store), files)
    save = partial(_save_with_checksums, store.save_overload, files)
    store.load_overload = partial(_load_or_lock, load, lock)
    store.save_overload = partial(_save_and_unlock, save, lock)


def _load_or_lock(load: Callable[..., Any], lock: CompileLock, *arguments: Any) -> Any:
    """The machine code, which another process may just be compiling. None if this one is to do that, with the lock."""
    code = load(*arguments)
    if code is None:
        lock.acquire(while_waiting=_notice().give)
        code = load(*arguments)
    if code is not None:
        lock.release()
    return code


def _save_and_unlock(save: Callable[..., None], lock: CompileLock, *arguments: Any) -> None:
    try:
        save(*arguments)
    finally:
        lock.release()


def _checksum(file: Path) -> str:
    return str(zlib.crc32(file.read_bytes()))


def _load_if_sound(load: Callable[..., Any], files: Callable[[], Iterator[Path]], *arguments: Any) -> Any:
    """numba would run whatever bytes it finds. A file without a checksum is just being written by another run."""
    with suppress(Exception):  # a damaged pickle can raise anything
        sums = {file: file.with_suffix(".crc") for file in files() if file.suffix == ".nbc"}
        if all(kept.read_text() == _checksum(file) for file, kept in sums.items() if kept.exists()):
            return load(*arguments)
    for file in files():
        with suppress(OSError):
            file.with_suffix(".crc").unlink(missing_ok=True)
            file.unlink()
    return None


def _save_with_checksums(save: Callable[..., None], files: Callable[[], Iterator[Path]], *arguments: Any) -> None:
    with suppress(OSError):  # a full disk costs the next run its quick start, and no more
        save(*arguments)
        for file in (each for each in files() if each.suffix == ".nbc"):
            part = file.with_suffix(f".{os.getpid()}.part")
            part.write_text(_checksum(file))
            part.replace(file.with_suffix(".crc"))


def _load_quickly(store: Any, signature: Any, context: Any) -> Any:
    """Load machine code as numba does, but without first importing all that it would need to compile: 0.4 s."""
    rtsys.initialize(context)
    return store._load_overload(signature, context)


@cache
def cache_folder() -> Path | None:
    """The first writable cache folder, or None.

    It is named after all kernel sources, because numba does not notice a changed callee in another file.
    """
    sources = sorted(_KERNELS.rglob("*.py"))
    name = "kernels-" + hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    for parent in _cache_parents():
        try:
            (parent / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=parent / name).close()
        except OSError:
            continue
        return parent / name
    return None


def _cache_parents() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield _KERNELS / "__pycache__"
    with suppress(RuntimeError):  # a user without a home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sfcrs"
    try:
        private = Path(tempfile.gettempdir()) / f"sfcrs-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
    except OSError:
        return
    if status.st_uid == os.getuid() and not status.st_mode & 0o077:  # the cache is code: trust only our own
        yield private
