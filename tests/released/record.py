"""Record what a released whydl does: `python -m tests.released.record RELEASE`.

Run it after adding something to observe. The results always come from the released revision, and
never from the working tree. Each release is asked about all that the earlier ones offered, too.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.data_sets import ROOT
from benchmarks.harness.against import checked_out, environment
from tests.released import inputs

RELEASES = ("705bfee", "acb9213")
PARTS = ("command_line", "python_api", "editors")
RECORDED = Path(__file__).parent / "recorded"


def observe(part, release=RELEASES[-1]):
    """What the whydl that Python finds does with all that a release offers, by case."""
    module = import_module(f"tests.released.{part}")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        inputs.write(Path.cwd())
        return json.loads(json.dumps(module.observe(RELEASES[: RELEASES.index(release) + 1])))


def lines(release, part):
    """A release's recorded cases, less those in which it does as an earlier release did."""
    return (RECORDED / release / f"{part}.jsonl").read_text(encoding="utf-8").splitlines()


def write_recordings(checkout, release):
    import whydl

    assert Path(whydl.__file__).is_relative_to(checkout), "another whydl was imported"
    (RECORDED / release).mkdir(exist_ok=True)
    for part in PARTS:
        seen = observe(part, release)
        cases = (json.dumps(dict([case]), ensure_ascii=False) for case in seen.items())
        earlier = {
            line for each in RELEASES[: RELEASES.index(release)] for line in lines(each, part)
        }
        text = "".join(f"{case}\n" for case in cases if case not in earlier)
        (RECORDED / release / f"{part}.jsonl").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    with checked_out(sys.argv[1]) as folder:
        script = "import sys, tests.released.record as r; r.write_recordings(*sys.argv[1:])"
        command = [sys.executable, "-c", script, folder, sys.argv[1]]
        sys.exit(subprocess.run(command, cwd=ROOT, env=environment(folder)).returncode)
