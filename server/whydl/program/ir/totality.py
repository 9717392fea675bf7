"""Which functors always have a value."""

from collections.abc import Iterable

from whydl.program.ir import visit
from whydl.program.ir.core import BodyLiteral, Call, Constant
from whydl.syntax.functor_table import BUILTINS


def may_fail(call: Call) -> bool:
    """Whether some arguments of the right kinds give it no value."""
    if call.is_user:
        return True
    if call.functor in ("/", "%") and isinstance(divisor := call.arguments[1], Constant):
        return divisor.value == 0
    if call.functor == "to_float":
        return call.arguments[0].kind == "symbol"
    return BUILTINS[call.functor].may_fail


def is_total(literals: Iterable[BodyLiteral]) -> bool:
    """Whether all their functors always have a value. Untyped arithmetic may meet a symbol."""
    return not any(call.kind == "any" or may_fail(call) for call in visit.calls(literals))
