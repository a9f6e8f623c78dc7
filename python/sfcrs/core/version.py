"""The version."""

import hashlib
from pathlib import Path

VERSION = "0.1.0"


def code_digest() -> str:
    """Changes with any change to the package's code, which the version number does not between releases."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
