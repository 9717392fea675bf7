"""Comments that silence a warning or a note, such as `// whydl: ignore singleton-variable`."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from whydl.problems import Problem

_COMMENT = r"(?://|%\*?|/\*)[ \t]*whydl:[ \t]*ignore[ \t]+([a-z-]+(?:[ \t]*,[ \t]*[a-z-]+)*)"


def without_silenced(problems: Iterable[Problem], sources: Mapping[str, str]) -> list[Problem]:
    """`sources` has the text of each program file. An error always stays."""
    return [
        problem
        for problem in problems
        if problem.severity == "error"
        or problem.span is None
        or "whydl:" not in (text := sources.get(problem.span.file, ""))
        or (problem.span.line, problem.code) not in _silenced(text)
    ]


@lru_cache(maxsize=16)
def _silenced(text: str) -> set[tuple[int, str]]:
    """Lines with codes. A comment is about its own line or, if it stands alone, about the next."""
    silenced = set()
    for number, line in enumerate(text.split("\n"), 1):
        if "whydl:" in line and (found := re.search(_COMMENT, line)):
            is_alone = not line[: found.start()].strip(" \t%/")
            silenced |= {(number + is_alone, code.strip()) for code in found[1].split(",")}
    return silenced
