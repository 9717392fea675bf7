"""Working copies of the public analyses in $WHYDL_REAL, each with a whydl.toml and its facts.

That folder holds these, under their own names. None of it is whydl's, so none is in this project.

    vandal               usyd-blockchain/vandal at d2b0043
    vandal-dao           the facts that its generator makes of examples/dao_hack.hex
    cclyzerpp            GaloisInc/cclyzerpp at d095a13
    cclyzerpp-notes      the facts that its generator makes of its test program notes.c
    ddisasm              GrammaTech/ddisasm at c1cf7407
    gigahorse-toolchain  nevillegrech/gigahorse-toolchain at d358355
    souffle-addon        plast-lab/souffle-addon, which Gigahorse includes
    doop                 plast-lab/doop at b4dc2c790
    raksha               google-research/raksha at 85ff04e7
    ctadl                sandialabs/ctadl at 6d74ff3
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

HERE = Path(__file__).parent


class Codebase(NamedTuple):
    """`folders` are copied, each to its place in the working copy. `keys` are for whydl.toml."""

    main: str
    folders: dict[str, str]
    keys: str = ""


_CCLYZER = {"cclyzerpp": ".", "cclyzerpp-notes": "facts"}
CODEBASES = {
    "vandal": Codebase(
        "datalog/demo_analyses.dl",
        {"vandal/datalog": "datalog", "vandal-dao": "facts"},
        'facts = "facts"',
    ),
    "subset": Codebase("datalog/subset.project", _CCLYZER, 'facts = "facts"'),
    "unification": Codebase("datalog/unification.project", _CCLYZER, 'facts = "facts"'),
    "ddisasm": Codebase(
        "datalog/main.dl", {"ddisasm/src/datalog": "datalog"}, 'macros = { ARCH_AMD64 = "1" }'
    ),
    "gigahorse": Codebase(
        "logic/main.dl",
        {
            "gigahorse-toolchain/logic": "logic",
            "gigahorse-toolchain/clientlib": "clientlib",
            "souffle-addon": "souffle-addon",
        },
    ),
    "doop": Codebase(
        "doop.dl",
        {"doop/souffle-logic": "."},
        'macros = { CONFIGURATION = "ContextInsensitiveConfiguration" }',
    ),
}
# What Doop's driver strings together.
_DOOP = ("facts/facts", "basic/basic", "analyses/context-insensitive/analysis")


def checkout(name):
    if not os.environ.get("WHYDL_REAL"):
        pytest.skip("WHYDL_REAL names no folder of codebases")
    if not (path := Path(os.environ["WHYDL_REAL"], name).absolute()).exists():
        pytest.skip(f"WHYDL_REAL has no {name}")
    return path


def working_copy(name, folder):
    """Copy a codebase into the folder, and give its main file."""
    main, folders, keys = CODEBASES[name]
    for source, target in folders.items():
        shutil.copytree(checkout(source), folder / target, dirs_exist_ok=True)
    if name == "doop":
        (folder / main).write_text("".join(f'#include "{part}.dl"\n' for part in _DOOP))
    (folder / "whydl.toml").write_text(f'[[program]]\nmain = "{main}"\n{keys}\n')
    return folder / main


def drop_plans(folder):
    """Soufflé 2.5 rejects one of unification's plans. They do not change the rows."""
    rules = folder / "datalog/points-to/unification.dl"
    rules.write_text(re.sub(r"\.plan(\s*\d+: \([\d, ]+\),?( *//.*)?)+", "", rules.read_text()))


def make_gigahorse_facts(folder, contract="tests/core-decompiler/WETH.hex"):
    """Run Gigahorse's own fact generator, and add the one file that its driver does."""
    toolchain = checkout("gigahorse-toolchain")
    folder.mkdir()
    command = [sys.executable, "-B", "generatefacts", contract, folder]
    subprocess.run(command, cwd=toolchain, check=True)
    (folder / "MaxContextDepth.csv").touch()


def copy_ddisasm_facts(run, folder, program):
    """A run of ddisasm leaves out the inputs that it does not use on this architecture."""
    folder.mkdir()
    for name in (name for name, relation in program.relations.items() if relation.inputs):
        (folder / f"{name}.facts").touch()
    for file in run.glob("*.facts"):
        shutil.copy(file, folder)
