"""The checked core that both dialects lower to.

Components, disjunctions, several heads, macros and `eqrel` are gone: what is left is plain rules,
each safe, well typed and stratified, with spans in the user's own files.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from whydl.base.values import Dialect, Kind
from whydl.problems import Problem, Span
from whydl.problems.project import Style

if TYPE_CHECKING:
    from whydl.syntax.macros import Macro
    from whydl.syntax.tree import Expected


class Variable(NamedTuple):
    """Names are unique in a rule, aggregates included. One that lowering made starts with `@`."""

    name: str
    kind: Kind

    @property
    def is_generated(self) -> bool:
        return self.name.startswith("@")

    @property
    def stem(self) -> str:
        """The name of the variable that this is a copy of, or else its own."""
        return self.name.lstrip("@").partition("@")[0]

    def copy(self, number: int) -> "Variable":
        return Variable(f"@{self.stem}@{number}", self.kind)


class Wildcard(NamedTuple):
    kind: Kind


class Constant(NamedTuple):
    """A number, a symbol or, as None, `nil`."""

    value: int | float | str | None
    kind: Kind


class Call(NamedTuple):
    """A functor whose result is of `kind`. Its arguments have kinds of their own.

    `functor` is a key of `syntax.functor_table.BUILTINS`. `as` has one argument, whose code it
    reads as another kind.

    With `is_user`, `functor` is a key of `Program.functors`: the declared name, without `@`.
    """

    functor: str
    arguments: "tuple[Term, ...]"
    kind: Kind
    span: Span
    is_user: bool = False
    # For `as` to a record type, that type.
    type_name: str = ""

    @property
    def uses_ordinals(self) -> bool:
        """Whether it turns a symbol or a record into the number that stands for it, or back."""
        if self.is_user or self.functor not in ("ord", "as"):
            return False
        kinds = {self.kind, self.arguments[0].kind}
        return len(kinds) == 2 and not kinds.isdisjoint(("symbol", "record"))

    @property
    def is_external(self) -> bool:
        """Whether its value takes more than its arguments: the user's code, or the whole input."""
        return self.is_user or self.uses_ordinals


class Record(NamedTuple):
    """A record or, with a name, a branch of a data type. Each field has its declared kind.

    Of the kind "any", it is a `Compound` of the textbook dialect.
    """

    branch: str | None
    fields: "tuple[Term, ...]"
    kind: Kind = "record"


Term: TypeAlias = Variable | Wildcard | Constant | Call | Record


class Atom(NamedTuple):
    relation: str
    arguments: tuple[Term, ...]
    span: Span


class Negation(NamedTuple):
    atom: Atom
    span: Span


class Comparison(NamedTuple):
    """One of = != < <= > >= match !match contains !contains, on two terms of one kind.

    `=` binds the variables of one side, inside records too, once the other side is bound. It holds
    for equal codes. With `by_value`, it holds for floats that IEEE 754 calls equal: the two zeros
    are, and NaN is not even equal to itself. The other operators always follow IEEE 754.
    """

    operator: str
    left: Term
    right: Term
    span: Span
    by_value: bool = False
    # Whether `right` was written as an atom's argument, where the variable `left` now stands.
    was_argument: bool = False


class Range(NamedTuple):
    """`variable = range(start, stop[, step])`. It is a test if the variable is bound."""

    variable: Variable
    arguments: tuple[Term, ...]
    span: Span


class Aggregate(NamedTuple):
    """`result = function target : { body }`. It is a test if `result` is bound.

    It ranges over each way to match the body, wildcards included. `outer` are the variables that
    the enclosing body must bind first. `witnesses` are variables of a `min` or `max` body that
    the enclosing rule uses: they are bound once for each match that attains the result.

    Where `distinct` is not None, matches that agree on those variables count as one.
    """

    function: Literal["count", "sum", "min", "max", "mean"]
    result: Variable
    target: Term | None
    body: "tuple[BodyLiteral, ...]"
    outer: tuple[Variable, ...]
    witnesses: tuple[Variable, ...]
    span: Span
    distinct: tuple[Variable, ...] | None = None


BodyLiteral: TypeAlias = Atom | Negation | Comparison | Range | Aggregate

# The pieces of a `@label`: text, or a placeholder. A relation's placeholders are its column
# numbers, and a rule's are its variables.
Label: TypeAlias = tuple[str | int | Variable, ...]


# What made a rule: the user's text, an `eqrel` declaration, the inlining of a relation into a
# written rule, the draws of an `autoinc()`, magic sets, or a question of several literals.
Origin: TypeAlias = Literal["written", "eqrel", "inline", "autoinc", "demand", "query"]


class Rule(NamedTuple):
    head: Atom
    body: tuple[BodyLiteral, ...]
    span: Span
    label: Label | None = None
    origin: Origin = "written"


class Type(NamedTuple):
    """A column's type. A record's or data type's `name` is a key of `Program.layouts`."""

    name: str
    kind: Kind


class Directive(NamedTuple):
    """An `.input` or `.output` for one relation, with its parameters as written."""

    parameters: Mapping[str, str]
    span: Span


class Relation(NamedTuple):
    """`span` is the name in its declaration or, in the textbook dialect, its first definition."""

    name: str
    columns: tuple[str, ...]
    types: tuple[Type, ...]
    span: Span
    inputs: tuple[Directive, ...] = ()
    outputs: tuple[Directive, ...] = ()
    printsize: bool = False
    eqrel: bool = False
    doc: str = ""
    label: Label | None = None
    # From `.limitsize`: its stratum's rounds end once the relation has this many facts.
    limit: int | None = None
    # In the textbook dialect, the variables that stand in its columns, which a header may spell.
    words: frozenset[str] = frozenset()
    # The column numbers of each `choice-domain`: no two facts agree on all the columns of one.
    choices: tuple[tuple[int, ...], ...] = ()
    # Why this relation cannot be evaluated. Rules of it may be missing from `Program.rules`.
    refusals: tuple[Problem, ...] = ()
    # `#defined` or `:- dynamic` says that it is no mistake if nothing fills it.
    may_be_empty: bool = False
    # From `inline` or `magic`: if it is large, the atoms beside it say which facts are needed.
    on_demand: bool = False
    # In a test: its facts are all that it has.
    is_mocked: bool = False

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return tuple(type_.kind for type_ in self.types)


class UserFunctor(NamedTuple):
    """A `.functor` declaration. `span` is its name."""

    name: str
    parameters: tuple[Type, ...]
    result: Type
    stateful: bool
    span: Span


class Query(NamedTuple):
    """A question, in the program or asked of it.

    A single positive atom has no `rule`. Any other body has the implicit rule, whose head is
    `atom`: its relation is "?", and its arguments are the named variables in order of first use.
    """

    text: str
    atom: Atom
    rule: Rule | None
    span: Span
    origin: Literal["query", "output"] = "query"
    # For an expectation, how many answers it should have.
    expects: "Expected | None" = None

    def fault(self, answers: int) -> str | None:
        """How an expectation fails if it has this many answers, or None if it does not."""
        if self.expects in (None, answers, "some" if answers else "none"):
            return None
        wanted = {"some": "an answer", "none": "no answer", 1: "1 answer"}.get(
            self.expects or 0, f"{self.expects} answers"
        )
        return f"expected {wanted} to {self.text}, but found {answers or 'none'}"


class Program(NamedTuple):
    """A program may be evaluated only if `problems` holds no error."""

    path: str
    dialect: Dialect
    relations: Mapping[str, Relation]
    rules: tuple[Rule, ...]
    # The program's own input facts. Arguments are ground, but may be calls and records.
    facts: tuple[Atom, ...]
    # In source order: one per query, and one per output relation.
    queries: tuple[Query, ...]
    # For each record type its fields, under None; for each data type those of each branch.
    layouts: Mapping[str, Mapping[str | None, tuple[Type, ...]]]
    # The strongly connected components of the relations, each after all that it depends on.
    strata: tuple[tuple[str, ...], ...]
    # From `.pragma "fact-dir"`, as written.
    fact_dir: str | None
    # The text of the program and of each file that it includes, by the name that spans use.
    sources: Mapping[str, str]
    problems: tuple[Problem, ...]
    # The rest is what reading a question needs: each type by any of its names, each `#const`,
    # and the `inline` relations that exist only inside the rules that use them.
    types: Mapping[str, Type] = {}
    constants: Mapping[str, int | str] = {}
    inlined: frozenset[str] = frozenset()
    # For each record type the names of its fields, which JSON objects have as keys.
    field_names: Mapping[str, tuple[str, ...]] = {}
    # `dominated <= dominating :- body` as a rule whose head is the dominated atom, and whose body
    # is that atom, the dominating atom, and then the written body. The dominated atom has no
    # wildcards, so the head and the first literal are the same row.
    subsumptions: tuple[Rule, ...] = ()
    functors: Mapping[str, UserFunctor] = {}
    # The bodies of `:- body.`, which should have no answer.
    constraints: tuple[Query, ...] = ()
    # The macros in force at the program's end, which its questions may use.
    macros: Mapping[str, "Macro"] = {}
    # For each subtype its base, for each alias its type, and for each union its members.
    made_of: Mapping[str, tuple[str, ...]] = {}
    # How the project wants values shown. It has no bearing on what holds.
    show: tuple[Style, ...] = ()
    # In a test an input with no file is empty, and the rules at these places are mocked away.
    is_test: bool = False
    mocked_rules: tuple[Span, ...] = ()

    @property
    def expectations(self) -> list[Query]:
        return [query for query in self.queries if query.expects is not None]
