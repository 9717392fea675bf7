"""What the server and its workers send each other. All of it is plain data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

from whydl.base.values import Dialect
from whydl.problems import Problem, Span
from whydl.problems.project import Style
from whydl.render.brief.glance import Glance
from whydl.results.debugging import DryLiteral

Result = TypeVar("Result")

# A page that lists facts has two lines of heading, and then this many rows at most.
ROWS_PER_PAGE = 1000
FIRST_ROW = 3
# What a page of changes can compare with, other than a folder.
SAVED, COMMIT = "the saved files", "the last commit"
# The kinds of page that only the editor has, with their titles.
LISTING_TITLES = {
    "answers": "Answers to {}",
    "search": "Search for {}",
    "relations": "Relations of {}",
    "rows": "Rows of {}",
    "rule": "Facts of {}",
}


class Snapshot(NamedTuple):
    """Everything that results depend on, so that a new worker can take over from any other."""

    path: str
    dialect: Dialect
    sources: Mapping[str, str]
    root: str
    facts: str | None
    # For each fact file its unsaved text or, if the file is to be read, its stamp.
    fact_files: Mapping[str, object]
    include_dirs: tuple[str, ...] = ()
    macros: Mapping[str, str] = {}
    # The code that the user has allowed, and the given results: each path with its version.
    functors: Mapping[str, object] = {}
    word_size: int | None = None
    given: Mapping[str, object] = {}
    # Patterns of the relations that explanations fold.
    hide: tuple[str, ...] = ()
    assume: tuple[str, ...] = ()
    show: tuple[Style, ...] = ()
    # The folder of the run that is the model, and what differs once a file in it has changed.
    results: str | None = None
    results_version: object = None


class Request(Generic[Result]):
    """A question whose reply is a `Result`.

    The server does not wait long for a `brief` one, but never kills a worker to be rid of it.
    """

    brief: ClassVar[bool] = False


class Job(NamedTuple):
    number: int
    # None stands for the snapshot of the job before.
    snapshot: Snapshot | None
    request: Request[Any]
    timeout: float | None
    memory: int | None


class Cancel(NamedTuple):
    number: int


class Reply(NamedTuple):
    number: int
    kind: Literal["ready", "started", "progress", "result", "error"]
    value: Any


@dataclass(frozen=True)
class Count(Request[int]):
    query: str


class Sampled(NamedTuple):
    """A relation's size, and some of its facts, each with the words that show it."""

    size: int
    facts: Mapping[str, str]


@dataclass(frozen=True)
class Sample(Request[Sampled]):
    """A relation's size and a few of its facts, if those are quickly had."""

    brief = True
    relation: str


@dataclass(frozen=True)
class Survey(Request[dict[str, int | str]]):
    """The sizes of the relations that can be evaluated in this time, or with None, of all.

    For a relation that cannot be evaluated, the cause stands in place of the size.
    """

    brief = True
    seconds: float | None


class Inventory(NamedTuple):
    """The size of each relation evaluated so far, and what reading and evaluating noticed."""

    sizes: Mapping[str, int]
    problems: tuple[Problem, ...]
    # The file of each relation that is taken from a finished run.
    given: Mapping[str, str] = {}
    # A clause that names the slowest rules, if any took long.
    slowest: str = ""


@dataclass(frozen=True)
class TakeInventory(Request[Inventory]):
    """`thorough` also reads the fact files that no query needs, so that their problems are seen."""

    thorough: bool


class Glimpse(NamedTuple):
    """A fact that holds, with the supports that a hover had time for."""

    fact: str
    label: str | None
    # A sentence that says how many supports were found, and whether that is all.
    summary: str
    # For a ground question: its supports, in ever fewer lines.
    glances: tuple[Glance, ...]
    # Otherwise the size of one support, and its facts or, if they are many, the goal's premises.
    size: int | None
    premises: tuple[str, ...]
    # Those of these facts that are taken from a finished run.
    given: frozenset[str]


class Preview(NamedTuple):
    total: int
    is_ground: bool
    answers: tuple[Glimpse, ...]
    # With no answer: why not, in ever fewer lines, and the facts that block a negation.
    why_not: tuple[Glance, ...] = ()
    blockers: tuple[str, ...] = ()
    # The words that show the question, and each of those facts.
    shown: Mapping[str, str] = {}


@dataclass(frozen=True)
class Peek(Request[Preview]):
    brief = True
    query: str
    trees: str


class Findings(NamedTuple):
    """Some of the `total` facts that match, and the relations whose names do, with their sizes."""

    facts: tuple[str, ...]
    total: int
    relations: Mapping[str, int | None]
    # The relations and queries that are not evaluated.
    unsearched: tuple[str, ...]
    # The facts as a page shows them.
    shown: tuple[str, ...] = ()


@dataclass(frozen=True)
class Search(Request[Findings]):
    """The facts that match what the user typed, those that answer `query` first."""

    brief = True
    query: str | None
    typed: str


@dataclass(frozen=True)
class RowOnLine(Request[list[tuple[str, str, tuple[str, ...]]]]):
    """Each fact that a line of a fact file gives, with its relation and its values as written."""

    brief = True
    file: str
    line: int


@dataclass(frozen=True)
class FactsOnLines(Request[list[str]]):
    brief = True
    file: str
    first: int
    last: int


class RuleCount(NamedTuple):
    """`derives` is None if the rule's relation is not evaluated."""

    span: Span
    text: str
    derives: int | None
    seconds: float
    dry: DryLiteral | None
    is_given: bool


@dataclass(frozen=True)
class CountRules(Request[list[RuleCount]]):
    brief = True
    file: str


class Mending(NamedTuple):
    """A repair as edits of files: each is a stretch of text, and what takes its place."""

    title: str
    edits: tuple[tuple[Span, str], ...]


class Topic(NamedTuple):
    """What a page is about. `subject` is a fact or a query, and `facts` a candidate support.

    `kind` is that of a question in the table, or one of `LISTING_TITLES`.
    For "search" the subject is what was typed. For "rows" it is a relation and for "rule" a rule's
    text, and `facts` has the file and the first line. For "diff" it is the old version.
    """

    kind: str
    subject: str
    facts: tuple[str, ...] = ()


class Options(NamedTuple):
    """How a page shows its topic. With `trees` None, the setting decides."""

    trees: str | None = None
    minimal: bool = False
    smallest: bool = False
    # How many supports, cuts or facts to list, and how many answers to skip.
    limit: int = 10
    offset: int = 0
    # The one relation that a cut may remove facts from, or "" for any.
    only: str = ""
    # The full form in place of the brief one, and the keys of the folds that were opened.
    full: bool = False
    opened: tuple[str, ...] = ()
    # A pattern, or parts of values, that the answers on show must match.
    filter: str = ""
    # Whether to evaluate every relation for a search or a list of relations, however long it takes.
    thorough: bool = False
    # The relations whose facts are leaves, as for `--assume`.
    assume: tuple[str, ...] = ()
    # The values of a question's other options, by name.
    others: tuple[tuple[str, object], ...] = ()


class LineRange(NamedTuple):
    """A stretch of one line of a page. Lines and columns count from 1, as in a span."""

    line: int
    column: int
    end_column: int


class FactMark(NamedTuple):
    at: LineRange
    fact: str
    kind: Literal["input", "derived", "missing"]


class LinkMark(NamedTuple):
    """A link to a line of a file, or to another page."""

    at: LineRange
    target: tuple[str, int] | Topic


class FoldMark(NamedTuple):
    """Something left out, which `Options.opened` brings in by its `key`."""

    at: LineRange
    key: str


class Section(NamedTuple):
    """A heading with its section, or a line of a tree with what hangs from it. Lines count from 0.

    The `depth` of a heading is 0, and sections are listed in the order of the page.
    """

    name: str
    depth: int
    first: int
    last: int


class Content(NamedTuple):
    text: str
    facts: tuple[FactMark, ...] = ()
    links: tuple[LinkMark, ...] = ()
    # The one fact that the page is about, if there is one, and whether the topic has an answer.
    fact: str | None = None
    holds: bool = False
    # The limit that lists more supports, if there may be any, and the neighbouring pages' offsets.
    more: int | None = None
    previous: int | None = None
    next: int | None = None
    # For a cut or blame: the relations whose input facts the answer depends on.
    removable: tuple[str, ...] = ()
    # The relations whose facts were taken as leaves.
    assumed: tuple[str, ...] = ()
    folds: tuple[FoldMark, ...] = ()
    outline: tuple[Section, ...] = ()
    # The line of each repair, counted from 0, and what it does.
    repairs: tuple[tuple[int, str], ...] = ()
    # For a list of facts, how many all its pages hold, and whether it leaves a relation out.
    total: int = 0
    is_partial: bool = False


@dataclass(frozen=True)
class Write(Request[Content]):
    topic: Topic
    options: Options


@dataclass(frozen=True)
class Mend(Request[list[Mending]]):
    """Those repairs and cuts of a page that can be written."""

    brief = True
    topic: Topic
    options: Options


@dataclass(frozen=True)
class Draw(Request[dict[str, Any]]):
    """A fact's proofs as graphs."""

    fact: str
    options: Options


def coverage(unsearched: Iterable[str]) -> str:
    """A sentence on what a search left out, if anything."""
    names = list(unsearched)
    if not names:
        return ""
    rest = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return f"Not searched, because not evaluated: {', '.join(names[:3])}{rest}."
