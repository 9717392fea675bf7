"""The fact that was probably meant by a question with the wrong quotes or types."""

import re
from contextlib import suppress

from whydl.base.budget import Budget
from whydl.base.values import Kind
from whydl.explain.near_misses import NearMisses
from whydl.explain.version import Version
from whydl.results import Fact

_ATOM = re.compile(r"\s*(?:\?-)?\s*([\w.?]+)\s*\((.*)\)\s*[.?]?\s*", re.DOTALL)
_ARGUMENT = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|[“‘`]([^”’`]*)[”’`]|([^,]*?))\s*,""")


def probably_meant(version: Version, question: str, budget: Budget) -> Fact | None:
    """Read each argument as its column's type, whatever its quotes, and look the fact up."""
    evaluation = version.evaluation
    atom = _ATOM.fullmatch(question) if len(question) < 2000 else None
    if not atom or atom[1] not in evaluation.program.relations:
        return None
    relation, kinds = atom[1], version.rulebook.kinds[atom[1]]
    words = ["".join(groups) for groups in _ARGUMENT.findall(atom[2] + ",")]
    if len(words) != len(kinds) or relation in evaluation.obstacles.blocked:
        return None
    codes = []
    for word, kind in zip(words, kinds, strict=True):
        value = _read(word, kind)
        if value is None:
            return None
        codes.append(evaluation.interner.encode(value, kind))
    evaluation.require([relation], budget)
    number = evaluation.number(relation, codes)
    if number is not None:
        return version.describer.fact(number)
    misses = NearMisses(version).describe(relation, tuple(codes))
    return misses[0].fact if misses else None


def _read(word: str, kind: Kind) -> int | float | str | None:
    if kind == "float":
        with suppress(ValueError):
            return float(word)
    elif kind not in ("symbol", "record") and re.fullmatch(r"-?[0-9]{1,18}(\.0*)?", word):
        return int(word.partition(".")[0])
    return word if kind in ("symbol", "any") else None
