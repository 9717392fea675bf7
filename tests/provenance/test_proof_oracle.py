"""The checker can fail."""

import pytest

from tests.proof_oracle import CLASSES, check_proof

INPUTS = {"a", "b"}
BODIES = {"g": [("p", "p"), ("a",)], "p": [("a",), ("b",), ("p",)]}
A, B = ("a", None, ()), ("b", None, ())


def classes_of(proof):
    accepted = set()
    for trees in CLASSES:
        try:
            check_proof(proof, INPUTS, BODIES, "g", trees)
        except AssertionError:
            continue
        accepted.add(trees)
    return accepted


def test_it_tells_the_classes_apart():
    assert classes_of([("g", 0, (1,)), A]) == set(CLASSES)
    deeper = [("g", 0, (1, 1)), ("p", 0, (2,)), A]
    assert classes_of(deeper) == set(CLASSES) - {"minimal-depth"}
    two_ways = [("g", 0, (1, 2)), ("p", 0, (3,)), ("p", 0, (4,)), A, B]
    assert classes_of(two_ways) == {"any", "non-recursive"}
    assert classes_of([("g", 0, (1, 1)), ("p", 0, (2,)), ("p", 0, (3,)), A]) == {"any"}


@pytest.mark.parametrize(
    "proof",
    [
        [("p", 0, (1,)), A],
        [("g", 0, (1,)), B],
        [("g", 0, (1, 1)), ("p", None, ())],
        [("g", 0, (1, 1)), ("p", 0, (1,))],
        [("g", 0, (1,)), A, B],
    ],
    ids=["other root", "no such instance", "derived leaf", "cycle", "stray node"],
)
def test_it_rejects_what_is_no_proof(proof):
    assert classes_of(proof) == set()
