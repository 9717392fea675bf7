"""Everything that was released keeps working. record.py says where the expected results come from.

An object may gain keys, and text may gain comment lines. Nothing may go or change.
"""

import json
import re
from difflib import SequenceMatcher

import pytest

from tests.released.record import PARTS, RELEASES, lines, observe


def losses(released, now, place):
    """Each place where `now` does not keep what was released."""
    if isinstance(released, dict) and isinstance(now, dict):
        for key, value in released.items():
            if key not in now:
                yield f"{place}: {key} is gone"
            elif key == "text" and isinstance(value, list):
                yield from changed_lines(value, now[key], place)
            else:
                yield from losses(value, now[key], f"{place} > {key}")
    elif isinstance(released, list) and isinstance(now, list) and len(released) == len(now):
        for index, pair in enumerate(zip(released, now, strict=True)):
            yield from losses(*pair, f"{place} > {index}")
    elif released != now or type(released) is not type(now):
        yield f"{place}: {released!r} is now {now!r}"


def changed_lines(released, now, place):
    for kind, start, end, new_start, new_end in SequenceMatcher(None, released, now).get_opcodes():
        gained = now[new_start:new_end]
        are_comments = all(re.match(r"\s*(//|%|$)", line) for line in gained)
        if kind == "replace" and all(line[:1] == "{" for line in (*released[start:end], *gained)):
            # The shell prints JSON among its text.
            pair = ([*map(json.loads, each)] for each in (released[start:end], gained))
            yield from losses(*pair, place)
        elif kind != "equal" and not (kind == "insert" and are_comments):
            yield f"{place}: the lines {released[start:end]} are now {gained}"


@pytest.mark.parametrize("part", PARTS)
def test_what_was_released_is_kept(part):
    now, lost = observe(part), []
    for release in RELEASES:
        for line in lines(release, part):
            lost += losses(json.loads(line), now, release)
    if lost:
        pytest.fail("\n".join(lost), pytrace=False)


@pytest.mark.parametrize(
    ("now", "is_kept"),
    [
        ({"a": [{"b": 1, "new": 2}], "text": ["p(1).", "// new", "p(2)."]}, True),
        ({"a": [{}]}, False),
        ({"a": [{"b": True}]}, False),
        ({"a": [{"b": 1}, {"b": 1}]}, False),
        ({"text": ["p(1)."]}, False),
        ({"text": ["p(2).", "p(1)."]}, False),
        ({"text": ["p(1).", "p(2).", "p(3)."]}, False),
    ],
)
def test_only_gains_are_allowed(now, is_kept):
    released = {"a": [{"b": 1}], "text": ["p(1).", "p(2)."]}
    assert (not list(losses(released, released | now, ""))) == is_kept
