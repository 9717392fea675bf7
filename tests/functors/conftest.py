import shutil
import subprocess
import textwrap

import pytest

from whydl.problems import Span
from whydl.program.ir.core import Type, UserFunctor


@pytest.fixture
def declare():
    """Declarations from `name="kind kind -> kind"`, with "stateful" at the end if it is."""

    def one(name, text):
        words = text.replace("->", "").split()
        *parameters, result = (Type(word, word) for word in words if word != "stateful")
        return UserFunctor(name, tuple(parameters), result, "stateful" in words, Span("p.dl"))

    return lambda **functors: {name: one(name, text) for name, text in functors.items()}


@pytest.fixture
def python_file(tmp_path):
    def write(text, name="functors.py"):
        (tmp_path / name).write_text(textwrap.dedent(text).lstrip("\n"))
        return tmp_path / name

    return write


@pytest.fixture
def library(tmp_path):
    """Compiles C into a shared library."""
    if not (compiler := shutil.which("cc")):
        pytest.skip("there is no C compiler named cc")

    def build(text, name="libfunctors.so"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        command = [compiler, "-shared", "-fPIC", "-x", "c", "-", "-o", path]
        subprocess.run(command, input=text, text=True, check=True)
        return path

    return build
