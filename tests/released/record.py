"""Record what the released whydl does: `python -m tests.released.record`.

Run it after adding something to observe. The results always come from the released revision, and
never from the working tree.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.against import checked_out, environment
from benchmarks.data_sets import ROOT
from tests.released import inputs

RELEASE = "705bfee"
PARTS = ("command_line", "python_api", "editors")
RECORDED = Path(__file__).parent / "recorded"


def observe(part):
    """What the whydl that Python finds does, by the name of each case."""
    module = import_module(f"tests.released.{part}")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        inputs.write(Path.cwd())
        return json.loads(json.dumps(module.observe()))


def write_recordings(checkout):
    import whydl

    assert Path(whydl.__file__).is_relative_to(checkout), "another whydl was imported"
    for part in PARTS:
        cases = (json.dumps(dict([case]), ensure_ascii=False) for case in observe(part).items())
        text = "".join(f"{case}\n" for case in cases)
        (RECORDED / f"{part}.jsonl").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    with checked_out(RELEASE) as folder:
        script = "import sys, tests.released.record as r; r.write_recordings(sys.argv[1])"
        command = [sys.executable, "-c", script, folder]
        sys.exit(subprocess.run(command, cwd=ROOT, env=environment(folder)).returncode)
