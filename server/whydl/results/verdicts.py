"""The answers to "is this a support?" and "why not?"."""

from typing import Literal, NamedTuple

from whydl.base.budget import Stopped
from whydl.results.doubts import Doubt
from whydl.results.facts import Fact, Location, NearMiss, NearRow
from whydl.results.proofs import Condition, Proof
from whydl.results.showing import verdict


@verdict
class Membership(NamedTuple):
    """Whether a set is a support. `is_support` is None, for "unknown", if a limit ended the search.

    `offending` are the facts that are not in the input, or those that no tree over the set uses.
    """

    fact: Fact
    holds: bool
    trees: str
    candidate: tuple[Fact, ...]
    is_support: bool | None
    reason: Literal["proof", "not-in-input", "not-derived", "no-tree", "stopped"]
    offending: tuple[Fact, ...] = ()
    proof: Proof | None = None
    # Whether a negation or an aggregate takes part in the proof.
    conditional: bool = False
    stopped: Stopped | None = None
    # The relations whose facts count as input facts.
    assumed: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.is_support is True


class Barrier(NamedTuple):
    """What keeps a fact out of its relation, even if a rule instance derives it.

    | `kind`   | Meaning                                                                        |
    |----------|--------------------------------------------------------------------------------|
    | subsumed | `fact` subsumes it, by the rule at `location`                                  |
    | taken    | `fact` has its values in the `columns` of a choice domain                      |
    | limited  | the recursion was ended when `relation` had `limit` facts, by its `.limitsize` |
    | unread   | `file` has the name of `relation`, but no `.input` reads it                    |

    For the last three, `location` is the declaration of `relation`.
    """

    kind: Literal["subsumed", "taken", "limited", "unread"]
    relation: str
    location: Location
    fact: Fact | None = None
    columns: tuple[str, ...] = ()
    limit: int | None = None
    file: str | None = None


class Finding(NamedTuple):
    """How one literal fares in a rule's closest instance.

    | `status` | The literal is                                          |
    |----------|---------------------------------------------------------|
    | holds    | true; if it is an atom, `fact` is its fact              |
    | missing  | an atom with no fact; `attempt` follows a derived one   |
    | blocked  | a negated atom, and `fact` is a fact that it forbids    |
    | fails    | a comparison or an aggregate that is false              |
    | open     | a condition on values that only a missing atom can give |
    """

    text: str
    status: Literal["holds", "missing", "blocked", "fails", "open"]
    fact: Fact | None = None
    condition: Condition | None = None
    near_misses: tuple[NearMiss, ...] = ()
    attempt: "Attempt | None" = None
    # For a missing atom: whether rules define its relation, and its `@label`.
    derived: bool = False
    label: str | None = None
    barriers: tuple[Barrier, ...] = ()
    # The term that makes the literal fail by having no value, such as `7 / 0`.
    undefined: str | None = None
    # For a blocked negation: a proof of `fact`, if that is derived.
    proof: Proof | None = None
    # Whether, of its attempt's failing literals, this one leads to the likeliest cause.
    is_main: bool = False
    # For a missing atom: whether its relation's facts were read from a finished run.
    is_given: bool = False
    # For the likeliest cause, where `text` is only an example: the atom with fewer values. No fact
    # matches that or, with `is_for_any`, none that agrees with the rest of its rule.
    in_general: str | None = None
    is_for_any: bool = False
    # For a missing atom with no near miss: a fact that differs from it in one column.
    near_row: NearRow | None = None
    # For a false comparison: whether the wanted head alone makes it false, so no input can help.
    is_hopeless: bool = False


class Attempt(NamedTuple):
    """The instance of one rule that comes closest. It has no findings if the head does not fit."""

    rule: Location
    head: str
    findings: tuple[Finding, ...]
    # Below a missing atom: how many rules have a head that fits it. This is one of them.
    rules: int = 1

    @property
    def closeness(self) -> float:
        """The share of its literals that hold, from 0 to 1.

        A missing atom counts as far as its own attempt does. A literal counts as half if real rows
        come near it: a near miss, a near row, a blocker, or the values of a false condition.
        """
        shares = []
        for each in self.findings:
            is_refuted = each.status in ("blocked", "fails") and not each.is_hopeless
            near = 0.5 if is_refuted or each.near_misses or each.near_row else 0
            below = each.attempt.closeness if each.attempt else 0
            shares.append(1 if each.status == "holds" else max(near, below))
        return sum(shares) / len(shares) if shares else 0


class Repair(NamedTuple):
    """Input facts to add and to remove, after which the answer was checked to hold."""

    add: tuple[Fact, ...]
    remove: tuple[Fact, ...]


class Gap(NamedTuple):
    """A value that the answer may need a row for, and that alone or nearly so has none.

    No input fact matches `missing`. The value is in the relation or column `like`, beside some
    `others`, of which `having` do have a row.
    """

    missing: str
    like: str
    having: int
    others: int


@verdict
class WhyNot(NamedTuple):
    """Why a fact does not hold, or a query has no answer.

    `repairs` has the likeliest first, and `suggestions` the facts of those that only add.
    Missing derived facts were followed for at most `depth` rules.
    """

    fact: str
    holds: bool
    attempts: tuple[Attempt, ...] = ()
    near_misses: tuple[NearMiss, ...] = ()
    suggestions: tuple[tuple[Fact, ...], ...] = ()
    depth: int = 0
    ground: bool = True
    barriers: tuple[Barrier, ...] = ()
    # The limit that ended the search for repairs, if one did.
    stopped: Stopped | None = None
    repairs: tuple[Repair, ...] = ()
    gaps: tuple[Gap, ...] = ()
    # The place in `attempts` of the one that comes closest.
    closest: int | None = None
    # What the trials could not tell about the `repairs` or, if there are none, about other edits.
    doubts: tuple[Doubt, ...] = ()
    # If there is no near miss: a fact that holds, and differs from the question in one column.
    near_row: NearRow | None = None

    def __bool__(self) -> bool:
        return not self.holds

    @property
    def closeness(self) -> float:
        """That of the closest attempt. It is 0 if nothing in it holds, or if there is no rule."""
        return 0 if self.closest is None else self.attempts[self.closest].closeness
