"""The code of the first release, to measure against."""

import os
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

FIRST_RELEASE = "7eb636a"
ROOT = Path(__file__).parent.parent
_PACKAGES = "core", "worker", "service"


def python_path(root: Path) -> dict[str, str]:
    """An environment in which Python imports lifegof from this tree."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(str(root / each) for each in _PACKAGES)}


@contextmanager
def first_release() -> Iterator[Path | None]:
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder) / "release.tar"
        export = ["git", "archive", "-o", str(archive), FIRST_RELEASE, *_PACKAGES]
        if subprocess.run(export, cwd=ROOT).returncode:
            print(f"This clone lacks commit {FIRST_RELEASE}, so the row against it is left out.")
            yield None
            return
        with tarfile.open(archive) as tar:
            tar.extractall(folder, filter="data")
        yield Path(folder)
