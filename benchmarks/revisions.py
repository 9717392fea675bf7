"""An earlier revision of whydl, taken from this repository's history."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parent.parent


@contextmanager
def checked_out(revision):
    """A temporary folder with the revision's files."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", revision, "--"], capture_output=True)
    if archive.returncode:
        sys.exit(f"cannot read {revision}: {archive.stderr.decode(errors='replace').strip()}")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def environment(checkout):
    """The environment in which `import whydl` finds the checkout's, whatever is installed."""
    return os.environ | {"PYTHONPATH": str(checkout / "server")}
