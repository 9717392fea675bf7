"""The box-drawing characters that join the lines of a tree."""

from collections.abc import Sequence

_STEM, _NO_STEM = "│  ", "   "


def branches(lines: Sequence[tuple[int, str]]) -> list[str]:
    """The start of each line of a tree in preorder, given its depth and the stroke of its branch.

    A line whose stroke is empty is indented like its siblings, but has no branch.
    """
    drawn = []
    # Going upward: for each depth from 1, a stem if a sibling at that depth is still to come.
    stems: list[str] = []
    for depth, stroke in reversed(lines):
        stems = (stems + [_NO_STEM] * (depth - len(stems)))[:depth]
        if depth and stroke:
            corner, stems[-1] = "└" if stems[-1] == _NO_STEM else "├", _STEM
            drawn.append(f"{''.join(stems[:-1])}{corner}{stroke} ")
        else:
            drawn.append("".join(stems[:-1]) + "  " * bool(depth))
    return drawn[::-1]
