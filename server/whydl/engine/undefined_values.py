"""What a functor that has no value means: an error, or in the textbook dialect a warning."""

from typing import NoReturn

from whydl.base.values import Dialect
from whydl.engine.expressions.functors import Undefined
from whydl.engine.expressions.user_functors import FailedCall
from whydl.problems import Problem, WhydlError
from whydl.problems.evaluation import FUNCTOR_FAILED, UNDEFINED_VALUE


def refuse(undefined: Undefined) -> NoReturn:
    """Raise the error for a term of a fact or a question that has no value."""
    raise WhydlError(_problem(undefined, "")) from None


def warning_for(undefined: Undefined, dialect: Dialect) -> Problem:
    """The warning for a rule instance that is skipped. Raises `WhydlError` where it cannot be."""
    problem = _problem(undefined, "this has no value: ")
    if dialect.undefined_is_fatal and undefined.fatal:
        raise WhydlError(problem)
    return problem._replace(
        severity="warning", message=f"{problem.message}; such rule instances are skipped"
    )


def _problem(undefined: Undefined, lead: str) -> Problem:
    if isinstance(undefined, FailedCall):
        return FUNCTOR_FAILED.at(undefined.span, undefined.cause)
    return UNDEFINED_VALUE.at(undefined.span, lead + undefined.cause)
