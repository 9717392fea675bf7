"""The functors that CTADL calls. A call string is its frames, the top first, each ended by #."""

import re


def _push_within(frame, stack, most):
    frames = re.findall("[^#]*#", stack)
    return "".join([f"{frame}#", *frames[: most - 1]])


def _containment(left, right):
    return 1 if right in left else 2 if left in right else 0


def _has_cycle(path):
    """Whether the text of some field stands in a second place too."""
    fields = re.finditer(r"\.[^.]*", path)
    return int(any({path.find(f[0]), path.rfind(f[0])} != {f.start()} for f in fields))


FUNCTORS = {
    "NewCallString": lambda: "",
    "CallStringLte": lambda left, right: int(left.endswith(right)),
    "CallStringUnder": lambda left, right: int(right.startswith(left)),
    "CallStringNonEmpty": lambda stack: int("#" in stack),
    "CallStringSize": lambda stack: stack.count("#"),
    "TopFrame": lambda stack: stack.partition("#")[0] if "#" in stack else "",
    "PushFrame": lambda frame, stack: f"{frame}#{stack}",
    "PushFrameK": _push_within,
    "PopFrame": lambda stack: stack.partition("#")[2],
    "AccessPathSize": lambda path: path.count("."),
    "AccessPathCycle": _has_cycle,
    "CheckSubstring": _containment,
}
globals().update(FUNCTORS)
