"""The code behind a program's `.functor` declarations."""

from collections.abc import Callable, Mapping, Sequence

from whydl.base.budget import Budget
from whydl.functors.functor import CallableFunctor, Functor, FunctorFailure
from whydl.program.ir.core import UserFunctor

__all__ = ["Functor", "FunctorFailure", "load_functors"]


def load_functors(
    declared: Mapping[str, UserFunctor], sources: Mapping[str, Callable[..., object]]
) -> dict[str, Functor]:
    """The code for each declared functor that the sources define."""
    return {name: CallableFunctor(sources[name]) for name in declared if name in sources}
