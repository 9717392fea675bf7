"""The answers to "what does each rule do?", "what is this used for?" and "what changed?"."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from whydl.base.budget import Stopped
from whydl.problems import Problem, Span
from whydl.results.doubts import Doubt
from whydl.results.facts import Fact
from whydl.results.showing import Tabular, Verdict, verdict


class DryLiteral(NamedTuple):
    """Where a rule that gives no fact runs out of matches, reading it from left to right.

    | `reason` | The literal                                                               |
    |----------|---------------------------------------------------------------------------|
    | empty    | is an atom of a relation that has no facts                                |
    | no match | holds for none of the matches of the literals before it                   |
    | head     | is the head: it has no value, or a choice, subsumption or limit drops it  |
    """

    text: str
    span: Span
    reason: Literal["empty", "no match", "head"]
    # The body as far as this literal, as a query with no answer, of which why-not can say more.
    query: str | None = None


class RuleProfile(NamedTuple):
    """A rule as written, with all its alternatives, heads and instances of its component.

    `facts` are those that it gives in the model. They are None if that is `unknown`: the work was
    stopped, its relation cannot be evaluated or is given, or it is no rule that derives.
    """

    text: str
    span: Span
    seconds: float
    facts: Sequence[Fact] | None
    dry: DryLiteral | None = None
    unknown: Literal["stopped", "not evaluated", "given", "subsumption", "eqrel"] | None = None

    @property
    def file(self) -> str:
        return self.span.file

    @property
    def line(self) -> int:
        return self.span.line

    @property
    def derives(self) -> int | None:
        return None if self.facts is None else len(self.facts)

    @property
    def empty_at(self) -> str | None:
        return self.dry.text if self.dry else None


class _Profile(NamedTuple):
    rules: tuple[RuleProfile, ...]
    problems: tuple[Problem, ...] = ()
    stopped: Stopped | None = None
    # The declarations with `eqrel`, whose own rules take time too.
    implied: tuple[RuleProfile, ...] = ()


class Profile(Verdict, Tabular, _Profile):
    """Each rule in the order of the program. `problems` say why some are not evaluated."""

    def slowest(self, count: int = 5) -> list[RuleProfile]:
        return sorted([*self.rules, *self.implied], key=lambda rule: -rule.seconds)[:count]


@verdict
class Uses(NamedTuple):
    """`used_by` are the heads of the rule instances that have the fact as a positive atom.

    `lost` and `gained` are the answers that change without it. They are None unless it is an input
    fact, if the program has no model without it, for the reason in `failure`, and if the trial was
    given up. With `doubts` about given relations, each of the three lists may be wrong.
    """

    fact: Fact
    holds: bool
    used_by: Sequence[Fact] = ()
    lost: Sequence[Fact] | None = None
    gained: Sequence[Fact] | None = None
    failure: str | None = None
    # Why some relations that might use it, or some queries, are left out.
    problems: tuple[Problem, ...] = ()
    # The limit that ended the work on `lost` and `gained`, if one did.
    stopped: Stopped | None = None
    doubts: tuple[Doubt, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.used_by or self.lost or self.gained)


class RuleEdit(NamedTuple):
    """A rule that only one version has, or a declaration whose qualifiers were "changed".

    `span` is in the old version for a removed rule, and else in the new. A rule that was edited in
    place is one removed and one added, and each is the other's `counterpart`.
    """

    change: Literal["added", "removed", "changed"]
    text: str
    span: Span
    counterpart: "RuleEdit | None" = None
    # Where the two read the same: a plain rule that only this one stands for.
    spelt_out: str | None = None

    @property
    def file(self) -> str:
        return self.span.file

    @property
    def line(self) -> int:
        return self.span.line


class Cause(NamedTuple):
    """Edits that, made to the old version alone, change an answer.

    None can be left out, unless the cause is among `Diff.unproved`.
    """

    added: tuple[Fact, ...]
    removed: tuple[Fact, ...]
    rules: tuple[RuleEdit, ...]


class Change(NamedTuple):
    """An answer that only one version has. `cause` is None if none was found among the edits."""

    fact: Fact
    change: Literal["added", "removed"]
    cause: Cause | None


@verdict
class Diff(NamedTuple):
    """All the answers that were `added` and `removed`, and `changes` for those with causes sought.

    The edits are counted in the relations that the answers depend on.
    """

    added: Sequence[Fact]
    removed: Sequence[Fact]
    changes: tuple[Change, ...]
    fact_edits: int
    rule_edits: int
    # Why some queries are not compared.
    problems: tuple[Problem, ...] = ()
    # The limit that ended the search for causes, if one did.
    stopped: Stopped | None = None
    # The relations asked about that only one version has, as after a rename.
    only_old: tuple[str, ...] = ()
    only_new: tuple[str, ...] = ()
    # The edits that reach a given relation, so that their effect on the answers is unknown.
    unknown: Cause | None = None
    # The given relations that those edits reach, and why a trial of a cause was given up.
    doubts: tuple[Doubt, ...] = ()
    # How many rules are among the `rule_edits` twice, with their old form and their new.
    edited_in_place: int = 0
    # The causes at which the search gave up. Each changes its answer, but may have edits to spare.
    unproved: tuple[Cause, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.added or self.removed)
