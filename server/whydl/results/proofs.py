"""Proofs and supports."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, Protocol, TypeVar

from whydl.base.branches import branches
from whydl.base.values import Value
from whydl.results.facts import Fact, Location
from whydl.results.showing import Look, Shown, Tabular, is_among

T = TypeVar("T")


class Absent(str):
    """The atom of a negation that holds. It is its own text, with `_` where any value will do."""

    relation: str
    # Whether rules define the relation.
    is_derived: bool
    # Internal: what `explain.why_not.absence` needs to find the atom in its model.
    handle: object

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        """A pickle or a copy keeps the text, and leaves the model behind."""
        return str, (str(self),)


class Condition(NamedTuple):
    """A comparison, negated atom, aggregate or draw of `autoinc()`, with its values filled in.

    An aggregate gave `value` and ranged over `fact_count` facts, of which `facts` are the first.
    Over a finished run, a literal that cannot be evaluated is "unchecked".
    """

    kind: Literal["comparison", "negation", "aggregate", "draw", "unchecked"]
    text: str
    value: Value = None
    facts: tuple[Fact, ...] = ()
    fact_count: int = 0
    # What the text alone would hide: the values of a comparison whose arithmetic wrapped round.
    remark: str | None = None
    # For a negation that holds: the atom that no fact matches.
    absent: Absent | None = None

    @property
    def is_explicable(self) -> bool:
        """Whether it negates a derived atom, whose rules say why that is absent."""
        return isinstance(self.absent, Absent) and self.absent.is_derived


class ProofNode(NamedTuple):
    """A leaf if `rule` is None. `children` index the proof's nodes, in the order of the body."""

    fact: Fact
    rule: Location | None
    children: tuple[int, ...] = ()
    conditions: tuple[Condition, ...] = ()
    # The `@label` of the rule or, failing that, of the fact's relation.
    label: str | None = None


class Line(NamedTuple):
    """A line of a proof's outline: its depth in the tree, and what stands there.

    `shown` says whether a node's subproof follows, stood above, or was left out for length.
    A Fact is one that an aggregate ranged over, and a str is a remark.
    """

    depth: int
    item: ProofNode | Condition | Fact | str
    shown: Literal["here", "above", "omitted"] = "here"


class Aggregated(NamedTuple):
    """The input facts behind a proof's aggregates. Past a limit, `facts` is not `whole`.

    Behind a `min` or `max` are the facts of one match that attains it, and behind any other
    aggregate those of all its matches. A derived fact stands for the leaves of its first proof.
    """

    facts: tuple[Fact, ...] = ()
    whole: bool = True


class ProofSource(Protocol):
    """What a `Proof` is read from. Only `len` and `aggregated` look at the whole of a proof."""

    def __len__(self) -> int: ...

    def node(self, index: int) -> ProofNode: ...

    def fact(self, index: int) -> Fact: ...

    def children(self, index: int) -> tuple[int, ...]:
        """In the proof of a support, a node comes before its children."""

    def is_leaf(self, index: int) -> bool: ...

    def is_recursive(self, index: int) -> bool:
        """Whether the fact's relation depends on itself."""

    def size(self, index: int) -> int:
        """How many facts the fact's relation has."""

    def beneath(self, index: int) -> "Proof":
        """A proof of an assumed leaf, whose steps are found only as they are read."""

    def relation(self, index: int) -> str: ...

    def stratum(self, index: int) -> int: ...

    def rule(self, index: int) -> int | None:
        """A number that the nodes of one rule share, or None at a leaf."""

    def rule_text(self, index: int) -> str: ...

    def aggregated(self) -> Aggregated: ...


class Proof(Shown):
    """A proof tree whose equal subproofs are shared. Node 0 is the root."""

    root = 0

    def __init__(self, source: ProofSource, look: Look = Shown.look) -> None:
        self.look = look
        self.source = source
        self._nodes: dict[int, ProofNode] = {}

    def __len__(self) -> int:
        return len(self.source)

    def node(self, index: int) -> ProofNode:
        """One node. Unlike `nodes`, this does not build the rest of a large proof."""
        if index not in self._nodes:
            self._nodes[index] = self.source.node(index)
        return self._nodes[index]

    @property
    def nodes(self) -> list[ProofNode]:
        return [self.node(index) for index in range(len(self))]

    def outline(self, max_depth: int = 30, max_lines: int = 300) -> Iterator[Line]:
        """The tree from the top down. Past either bound, no further node is opened."""
        opened: set[int] = set()
        pending: list[tuple[int, int | Condition | Fact | str]] = [(0, self.root)]
        lines = 1
        while pending:
            depth, item = pending.pop()
            below: list[int | Condition | Fact | str] = []
            if not isinstance(item, int):
                yield Line(depth, item)
                if isinstance(item, Condition):
                    hidden = item.fact_count - len(item.facts)
                    below = [*item.facts, *([f"and {hidden:,} more"] if hidden else [])]
            elif item in opened:
                yield Line(depth, self.node(item), "above")
            elif (node := self.node(item)).children or node.conditions:
                if depth < max_depth and lines < max_lines:
                    opened.add(item)
                    below = [*node.children, *node.conditions]
                yield Line(depth, node, "here" if below else "omitted")
            else:
                yield Line(depth, node)
            lines += len(below)
            pending += [(depth + 1, each) for each in reversed(below)]

    def draw(self) -> str:
        """The proof as an SVG image, folded to fit a screen. A notebook shows the picture."""
        return self._view().drawing()

    def __contains__(self, fact: object) -> bool:
        return is_among(fact, map(self.source.fact, range(len(self))))

    def __str__(self) -> str:
        outline, lines = list(self.outline()), []
        drawn = branches([(line.depth, "─") for line in outline])
        for branch, (_, item, shown) in zip(drawn, outline, strict=True):
            if isinstance(item, ProofNode):
                item = item.fact + {"here": "", "above": " (see above)", "omitted": " …"}[shown]
            lines.append(branch + (item.text if isinstance(item, Condition) else item))
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Proof of {self.node(self.root).fact}, {len(self)} nodes>"


class Bounds(NamedTuple):
    """How near a support is to the smallest of those that were not listed before it.

    It has `best` facts, and it is proved that none of those has fewer than `lower`.
    """

    lower: int
    best: int


class Support(Tabular):
    """The input facts at the leaves of a proof tree, in the order of the input.

    `proved` is False only for the best support found when a search for the smallest was stopped.
    Over a finished run, it is `unchecked` if a step of its proof has such a condition.
    """

    # Supports come by the ten thousand, and each object that one holds slows the collector.
    __slots__ = ("_proof", "_prove", "_recipe", "facts", "proved", "unchecked")

    def __init__(
        self, facts: tuple[Fact, ...], prove: Callable[[T], Proof], recipe: T, proved: bool
    ) -> None:
        self.facts = facts
        self.proved = proved
        self.unchecked = False
        self._prove = prove
        self._recipe = recipe
        self._proof: Proof | None = None

    @property
    def proof(self) -> Proof:
        if self._proof is None:
            self._proof = self._prove(self._recipe)
        return self._proof

    @property
    def aggregated(self) -> tuple[Fact, ...]:
        """The input facts behind the proof's aggregates, or the first thousand of them."""
        return self.proof.source.aggregated().facts

    @property
    def look(self) -> Look:  # type: ignore[override]
        return self.proof.look

    def __len__(self) -> int:
        return len(self.facts)

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Fact]:
        return iter(self.facts)

    def __contains__(self, fact: object) -> bool:
        return fact in self.facts

    def __repr__(self) -> str:
        return f"<Support {{{', '.join(self.facts)}}}>"
