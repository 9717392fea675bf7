"""What Soufflé and ddisasm themselves compute. They are slow, so results are cached by input.

SOUFFLE and DDISASM name the executables, unless they are on the PATH.
"""

import gzip
import hashlib
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from benchmarks.data_sets import cached

BINARY = Path("/bin/ls")


def tool(name):
    if not (path := shutil.which(os.environ.get(name.upper(), name))):
        pytest.skip(f"{name} is not on the PATH, and {name.upper()} does not name it")
    return path


def _digest(files):
    digest = hashlib.sha256()
    for file in files:
        digest.update(Path(file).name.encode() + Path(file).read_bytes())
    return digest.hexdigest()[:16]


def souffle_run(program, facts, *flags):
    """The folder of Soufflé's outputs for a loaded program."""
    command = [tool("souffle"), "-w", program.path, "-F", facts, *flags, "-D"]
    digest = _digest([command[0], *sorted(program.sources), *sorted(facts.iterdir())])
    return cached(f"souffle-{digest}", lambda out: subprocess.run([*command, out], check=True))


def ddisasm_run():
    """The folder in which ddisasm has written every relation of its run on `BINARY`."""
    ddisasm = tool("ddisasm")
    if not BINARY.exists() or BINARY.read_bytes()[18:20] != b"\x3e\0":
        pytest.skip(f"{BINARY} is no ELF file for x86-64")

    def fill(out):
        command = [ddisasm, BINARY, "--ir", out / "ir.gtirb", "--debug-dir", out]
        subprocess.run(command, check=True, capture_output=True)

    return cached(f"ddisasm-{_digest([ddisasm, BINARY])}", fill) / "disassembly"


def rows(file):
    data = file.read_bytes()
    text = (gzip.decompress(data) if file.suffix == ".gz" else data).decode()
    return {tuple(line.split("\t")) for line in text.split("\n") if line}


def in_decimal(found):
    """ddisasm writes addresses in hexadecimal."""
    return {
        tuple(re.sub(r"\b0x[0-9a-f]+\b", lambda m: str(int(m[0], 16)), f) for f in row)
        for row in found
    }


def outputs(folder):
    return {file.name: rows(file) for file in folder.iterdir()}


def differences(mine, theirs):
    """For each file that differs, a few rows that only one side has."""
    assert mine.keys() == theirs.keys() and any(theirs.values())
    return {
        name: sorted(mine[name] ^ theirs[name])[:3] for name in mine if mine[name] != theirs[name]
    }
