"""The tree that a page is made of. Text, hovers, outlines and graphs are views of it.

A proof's step, a condition and a literal of a failed attempt are all a `Node`, so that any of them
can stand under any other. The class of a part or a remark says what it is.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

from whydl.problems import QUESTION_FILE
from whydl.results import Location


class Missing(str):
    """The text of a fact that does not hold, or of an atom that no fact matches."""


class Formula(str):
    """Any other Datalog text with values in it, such as a comparison.

    `source` is the object that it was made from, which may know the types of its values.
    """

    source: str

    def __init__(self, source: str) -> None:
        self.source = getattr(source, "source", source)


class Label(str):
    """A remark in the user's own words, from a `@label`."""


class Standing(str):
    """A remark on a fact that is neither a plain input fact nor a plain derived one."""


class Size(str):
    """A remark that says how many facts an aggregate or a fold stands for."""


class Repairing(str):
    """The heading of a repair. `edit` says in a line what the repair does."""

    edit: str


class Advice(str):
    """Words about the command line's options, which other views leave out."""


class Link(NamedTuple):
    """Words that lead to a place, or to the page of a question: its kind, subject and details."""

    words: str
    target: Location | tuple[str, str, tuple[str, ...]]


class Cited(NamedTuple):
    """A rule. A page numbers its rules r1, r2 and so on, in the order in which it cites them."""

    location: Location
    text: str


# A `Fact` is a str too. A str of no special class is prose or punctuation.
Part: TypeAlias = str | Location | Link | Cited

Status: TypeAlias = Literal[
    "holds",  # a literal of an attempt that is true
    "fails",  # one that is missing, blocked or false
    "open",  # one that needs values which only a missing atom can give
    "blocker",  # the fact that a failing negation forbids
    "near",  # a fact that is almost the missing one
    "barrier",  # what keeps a derivable fact out of its relation
    "counted",  # a fact that an aggregate of an attempt ranged over
    "run",  # the fact from which a folded chain of steps starts
]


class Fold(NamedTuple):
    """`open` gives the nodes that take the folded node's place. It does the work only then."""

    key: str
    open: Callable[[], "list[Node]"]


class Node:
    """A line of a page, and what stands below it. Remarks that are None or empty are dropped.

    | `kind`  | The node is                                                             |
    |---------|-------------------------------------------------------------------------|
    | code    | a line of Datalog, whose children hang from it by branches              |
    | prose   | a sentence                                                              |
    | heading | the title of the section that its children make up                      |
    | table   | no line of its own, but a group of lines whose remarks share one column |
    """

    __slots__ = ("children", "fold", "kind", "parts", "remarks", "rule", "status")

    def __init__(
        self,
        parts: Sequence[Part],
        remarks: Iterable[Part | None] = (),
        status: Status | None = None,
        children: "Iterable[Node]" = (),
        fold: Fold | None = None,
        rule: Cited | None = None,
        kind: Literal["code", "prose", "heading", "table"] = "code",
    ) -> None:
        self.parts = parts
        self.remarks = [r for r in remarks if r and (not isinstance(r, Location) or is_written(r))]
        self.status = status
        self.children = list(children)
        self.fold = fold
        self.rule = rule
        self.kind = kind

    def walk(self) -> "Iterator[tuple[Node, int]]":
        """Each node from here down, in the order of the page, with its number of branches."""
        pending = [(self, 0)]
        while pending:
            node, depth = pending.pop()
            yield node, depth
            below = depth + (node.kind == "code")
            pending += [(child, below) for child in reversed(node.children)]

    def open(self, key: str) -> None:
        """Open the first fold below this node that has this key, if there is one."""
        for parent, _ in self.walk():
            for at, child in enumerate(parent.children):
                if child.fold and child.fold.key == key:
                    parent.children[at : at + 1] = child.fold.open()
                    return


def is_written(location: Location) -> bool:
    """False for the implicit rule of a question that was typed, and stands in no file."""
    return location.file != QUESTION_FILE
