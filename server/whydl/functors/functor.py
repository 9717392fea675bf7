"""What the engine sees of a user's functor, and the case of a callable in this process."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from whydl.base.budget import Budget, Stopped
from whydl.base.values import Value

Row = tuple[Value, ...]


class FunctorFailure(Exception):
    """A functor gave no result. `row` is the index of the row at fault, if that is known."""

    def __init__(self, row: int | None, cause: str) -> None:
        super().__init__(row, cause)
        self.row = row
        self.cause = cause

    def __str__(self) -> str:
        return self.cause


class Functor(ABC):
    """The code behind a `.functor`. Two are equal if they run the same, unchanged code."""

    # The library that numbers pass to or from, if nobody said how wide its words are.
    unsized_library: str | None = None

    @abstractmethod
    def __call__(self, rows: list[Row], budget: Budget) -> list[object]:
        """One result for each row, whose type is not checked yet.

        Raises `FunctorFailure`, or `Stopped`. The functor can be called again after either.
        """


@dataclass(frozen=True)
class CallableFunctor(Functor):
    """A callable that the caller of the API passed in. The budget is checked between rows."""

    function: Callable[..., object]

    def __call__(self, rows: list[Row], budget: Budget) -> list[object]:
        results: list[object] = []
        for row in rows:
            budget.check()
            try:
                results.append(self.function(*row))
            except Stopped:
                raise
            except (Exception, SystemExit) as error:
                raise FunctorFailure(len(results), describe(error, self.function)) from error
        return results


def describe(error: BaseException, function: Callable[..., object]) -> str:
    """The exception, with its deepest line in the file that defines the function."""
    code = getattr(function, "__code__", None)
    lines = lines_of(error)
    if code:
        # A call with the wrong number of arguments never enters the function.
        own = [place for place in lines if place[0] == code.co_filename]
        lines = own or [(code.co_filename, code.co_firstlineno)]
    return summary(error) + (", at {}:{}".format(*lines[-1]) if lines else "")


def summary(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return f"it called sys.exit({'' if error.code is None else repr(error.code)})"
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    return type(error).__name__ + (f": {text}" if text else "")


def lines_of(error: BaseException) -> list[tuple[str, int]]:
    """The file and line of each frame below the one that caught the error, the deepest last."""
    from traceback import walk_tb

    return [(frame.f_code.co_filename, n) for frame, n in walk_tb(error.__traceback__)][1:]
