"""What a question is, as far as the command line, the shell and the editor need to know.

`table` has an entry for each. Both modules are imported for `whydl --help`, so they load the model
and the pages only when a question is asked.
"""

from collections.abc import Callable, Iterable, Mapping
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, TypeAlias, TypeVar

if TYPE_CHECKING:
    from whydl.base.budget import Budget, Stopped
    from whydl.model import Model
    from whydl.problems import Problem
    from whydl.render.page import Page

Result = TypeVar("Result")

# The value of each of a question's options, by name. The front end adds `brief`, the globs to
# `hide`, the number of `rows` that a long list shows at first, which is None for all, and for a
# page the `budget` of the searches that it makes itself.
Settings: TypeAlias = SimpleNamespace

# Where the editor offers a question: on whatever may have an answer, on what has none, on what has
# just one, on a fact that is known to hold, or on the head of a rule.
Place: TypeAlias = Literal["answers", "no answer", "one answer", "fact", "rule"]


class Option(NamedTuple):
    """A flag of the command, and a field of the editor's command.

    It has the type of its `default`. A tuple stands for a list of names, and None for a text that
    must be given.
    """

    name: str
    default: bool | int | str | tuple[str, ...] | None
    help: str
    metavar: str | None = None
    choices: tuple[str, ...] | None = None


class Outcome(NamedTuple):
    """What a result means for the exit status, and what to report beside it."""

    verdict: Literal["yes", "no", "unknown"] = "yes"
    stopped: "Stopped | None" = None
    problems: "tuple[Problem, ...]" = ()
    # Whether a search ended with nothing found. That counts as a stop if the budget is spent.
    is_undecided: bool = False


class Question(NamedTuple, Generic[Result]):
    """An entry of the table. `ask` is given the model and a subject, which depends on `about`.

    | `about`  | The subject                                                                   |
    |----------|-------------------------------------------------------------------------------|
    | answer   | Each answer of what the user typed. What has no answer is reported as absent. |
    | fact     | The same, but a ground fact is asked about whether or not it holds.           |
    | answers  | What the user typed, if it has answers, or those of them that a filter keeps. |
    | query    | What the user typed, with its variables.                                      |
    | program  | None.                                                                         |
    | versions | The old model, followed by the queries to compare.                            |
    """

    name: str
    # What the command does, for its help, and the title of its page in the editor.
    purpose: str
    title: str
    about: Literal["answer", "answers", "fact", "query", "program", "versions"]
    ask: "Callable[[Model, Any, Settings, Budget], Result]"
    page: "Callable[[Page, Result, Settings], object]"
    objects: Callable[[Result, Settings], Iterable[dict[str, Any]]]
    outcome: Callable[[Result], Outcome] = lambda result: Outcome()
    options: tuple[Option, ...] = ()
    # Whether it has a brief and a full form.
    has_forms: bool = False
    # How many subjects the command takes, as argparse counts. With none, "*" takes the program's.
    subjects: Literal["*", "+", 1] = "*"
    # Its own JSON keys, for a subject that has no answer or that a limit left unknown.
    blank: Callable[[Settings], Mapping[str, object]] = lambda settings: {}
    # The title of its code action, and where that is offered.
    offer: tuple[str, Place] | None = None
    # The title of its lens on a list of answers, if it can be asked of them all at once.
    on_lists: str | None = None

    @property
    def kind(self) -> str:
        """Its name in the editor, as in `whydl.whyNot`."""
        first, *others = self.name.split("-")
        return first + "".join(map(str.capitalize, others))
