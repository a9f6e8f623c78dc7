"""Keeping the results of finished blocks, so that a run that was killed can go on.

A block's file is named after a hash of all that decides its results: its input samples, its parameters and the code.
So a file from other data, parameters or versions is never found.
"""

import hashlib
import os
import pickle
import types
import zipfile
from pathlib import Path

import numpy as np

from sfcrs.core.errors import InputError
from sfcrs.core.version import code_digest
from sfcrs.io.pending import PendingFile
from sfcrs.runtime.method import Results, Work


class Checkpoint:
    def __init__(self, folder: str) -> None:
        import importlib.metadata

        self._folder = Path(folder)
        self._code = f"{code_digest()} {np.__version__} {importlib.metadata.version('numba')}"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"checkpoint={folder} cannot be made as a folder: {error.strerror}") from None

    def key_of(self, work: Work) -> str:
        digest = hashlib.sha256(self._code.encode())
        pickler = pickle.Pickler(types.SimpleNamespace(write=digest.update), protocol=5)
        pickler.fast = True  # no back references, which depend on which equal objects happen to be the same
        pickler.dump(work)
        return digest.hexdigest()

    def find(self, key: str) -> Results | None:
        """The saved results; None where they are missing or fail their checksum."""
        try:
            with np.load(self._folder / f"{key}.npz", allow_pickle=False) as saved:
                return dict(saved)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, key: str, results: Results) -> None:
        file = PendingFile(self._folder / f"{key}.npz")
        try:
            np.savez(file.stream, allow_pickle=False, **results)
            file.stream.flush()
            os.fsync(file.stream.fileno())
            file.commit()
        except BaseException:
            file.discard()
            raise
