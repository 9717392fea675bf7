"""The syntax tree of both dialects.

`start` and `end` are offsets into the chunk that a node was parsed from, so that a tree stays
valid when its text moves. A `Statement` says where the chunk is now.

A node whose plain name belongs to a class of the core has `Syntax` after it.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, Literal, NamedTuple, TypeAlias

from whydl.problems import Code


class Token(NamedTuple):
    """`kind` is a terminal's name, or the text itself for a keyword or punctuation."""

    kind: str
    text: str
    start: int
    end: int


class VariableSyntax(NamedTuple):
    """A variable or, named `_`, a wildcard."""

    name: str
    start: int
    end: int


class Number(NamedTuple):
    text: str
    start: int
    end: int


class Symbol(NamedTuple):
    """A string, a `bare` symbol of the textbook dialect or, as None, `nil`."""

    value: str | None
    bare: bool
    start: int
    end: int


class CallSyntax(NamedTuple):
    functor: str
    arguments: "tuple[Term, ...]"
    start: int
    end: int


class UserCall(NamedTuple):
    """`@name(arguments)`"""

    name: Token
    arguments: "tuple[Term, ...]"
    start: int
    end: int


class RecordSyntax(NamedTuple):
    """A record or a branch or, in the textbook dialect, a tuple or a function term."""

    branch: Token | None
    arguments: "tuple[Term, ...]"
    start: int
    end: int


class Cast(NamedTuple):
    term: "Term"
    type: Token
    start: int
    end: int


# The functors of the textbook dialect's `p((1; 2))`, and of each column of `p(1, a; 2, b)`.
POOL, POOLED_ROWS = "(;)", ";"


class AggregateSyntax(NamedTuple):
    """In the textbook dialect it ranges over the distinct tuples of `target` and `keys`."""

    function: str
    target: "Term | None"
    body: "Formula"
    start: int
    end: int
    keys: "tuple[Term, ...] | None" = None


class Refused(NamedTuple):
    """A term or statement that uses a refused feature. `parts` are kept for the editor."""

    message: str
    parts: "tuple[Term | Formula, ...]"
    start: int
    end: int


Term: TypeAlias = (
    VariableSyntax
    | Number
    | Symbol
    | CallSyntax
    | UserCall
    | RecordSyntax
    | Cast
    | AggregateSyntax
    | Refused
)


class AtomSyntax(NamedTuple):
    name: Token
    arguments: tuple[Term, ...]
    start: int
    end: int


class Not(NamedTuple):
    formula: "Formula"
    start: int
    end: int


class ComparisonSyntax(NamedTuple):
    operator: str
    left: Term
    right: Term
    start: int
    end: int


class Truth(NamedTuple):
    value: bool
    start: int
    end: int


class Junction(NamedTuple):
    """Two or more formulas, joined by `,` or by `;`."""

    operator: str
    parts: "tuple[Formula, ...]"
    start: int
    end: int


Formula: TypeAlias = AtomSyntax | Not | ComparisonSyntax | Truth | Junction


# How many answers an expectation wants its query to have.
Expected: TypeAlias = Literal["some", "none"] | int


class Clause(NamedTuple):
    """A rule, a fact (no body) or a query or a constraint (no heads).

    A subsumption's head is its dominated atom, and its body starts with the dominating one.
    `#show term : body.` is a query whose body also gives the `shown` term to the variable `SHOWN`.
    """

    heads: tuple[AtomSyntax, ...]
    body: Formula | None
    start: int
    end: int
    is_subsumption: bool = False
    is_constraint: bool = False
    shown: Term | None = None
    expects: Expected | None = None


SHOWN = "#show"


class Column(NamedTuple):
    name: Token
    type: Token
    lattice: bool


class Declaration(NamedTuple):
    """`choice-domain` and `debug_delta` are among the qualifiers."""

    names: tuple[Token, ...]
    columns: tuple[Column, ...]
    qualifiers: tuple[Token, ...]
    start: int
    end: int
    # The column names of each choice domain.
    choices: tuple[tuple[Token, ...], ...] = ()
    # The relation in `debug_delta(...)`, whose columns this one has.
    delta_of: Token | None = None


class FunctorDeclaration(NamedTuple):
    """`parameters` and `result` are the names of types."""

    name: Token
    parameters: tuple[Token, ...]
    result: Token
    stateful: bool
    start: int
    end: int


class TypeDeclaration(NamedTuple):
    """A subtype or union of `members`, or else `branches`; a record has one, with no name."""

    name: Token
    subtype: bool
    members: tuple[Token, ...]
    branches: tuple[tuple[Token | None, tuple[Column, ...]], ...]
    start: int
    end: int


class DirectiveSyntax(NamedTuple):
    """`input`, `output`, `printsize`, `limitsize` or `mock`, for names that may state an arity."""

    kind: str
    relations: tuple[tuple[Token, int | None], ...]
    parameters: dict[str, str]
    start: int
    end: int


class ComponentName(NamedTuple):
    name: Token
    arguments: tuple[Token, ...]
    end: int


class ComponentStart(NamedTuple):
    component: ComponentName
    bases: tuple[ComponentName, ...]
    start: int
    end: int


class Init(NamedTuple):
    name: Token
    component: ComponentName
    start: int
    end: int


class Definition(NamedTuple):
    """`#const name = term.`"""

    name: Token
    term: Term
    start: int
    end: int


class Plain(NamedTuple):
    """A statement that is a keyword and a few words.

    `kind` is `pragma`, `override`, `}`, `hint` or `language` (they change nothing), `defined`
    (its names may have no facts), `facts` (a run of simple
    ground facts, not parsed yet) or `broken` (a syntax error; `tokens` are all that it has).
    """

    kind: str
    tokens: tuple[Token, ...]
    start: int
    end: int


Node: TypeAlias = (
    Clause
    | Declaration
    | FunctorDeclaration
    | TypeDeclaration
    | DirectiveSyntax
    | ComponentStart
    | Init
    | Definition
    | Refused
    | Plain
)


class Statement(NamedTuple):
    """`base` is the offset of the node's chunk in the source. `doc` are its doc comments."""

    node: Node
    doc: tuple[Token, ...]
    base: int


class Fault(Exception):
    """A problem at offsets into a chunk. A `fix` is text to put in their place."""

    def __init__(self, code: Code, start: int, end: int, message: str, fix: str | None = None):
        super().__init__(message)
        self.code = code
        self.start = start
        self.end = end
        self.message = message
        self.fix = fix


Part: TypeAlias = Node | Formula | Term


_CHILDREN: dict[type, Callable[[Any], tuple[Formula | Term, ...]]] = {
    **dict.fromkeys([AtomSyntax, CallSyntax, UserCall, RecordSyntax], attrgetter("arguments")),
    **dict.fromkeys([Junction, Refused], attrgetter("parts")),
    **dict.fromkeys([Cast, Definition], lambda node: (node.term,)),
    ComparisonSyntax: attrgetter("left", "right"),
    Not: lambda node: (node.formula,),
    Clause: lambda node: node.heads if node.body is None else (*node.heads, node.body),
    AggregateSyntax: lambda node: (*filter(None, [node.target]), *(node.keys or ()), node.body),
}


def children(node: Part) -> tuple[Formula | Term, ...]:
    below = _CHILDREN.get(type(node))
    return below(node) if below else ()


def walk(*roots: Part, into_aggregates: bool = True) -> list[Part]:
    """The nodes and all below them, in source order."""
    parts, pending = [], [*roots[::-1]]
    while pending:
        node = pending.pop()
        parts.append(node)
        if type(node) in _CHILDREN and (into_aggregates or type(node) is not AggregateSyntax):
            pending += _CHILDREN[type(node)](node)[::-1]
    return parts
