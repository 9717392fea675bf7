"""The box-drawing characters that join the lines of a tree."""

from collections.abc import Sequence


def branches(lines: Sequence[tuple[int, str]]) -> list[str]:
    """The start of each line of a tree in preorder, given its depth and the stroke of its branch.

    A line whose stroke is empty is indented like its siblings, but has no branch.
    """
    drawn = []
    # Going upward: the depths at which a sibling is still to come.
    continuing: set[int] = set()
    for depth, stroke in reversed(lines):
        stems = "".join("│  " if at in continuing else "   " for at in range(1, depth))
        corner = "├" if depth in continuing else "└"
        drawn.append(stems + (f"{corner}{stroke} " if stroke else "  ") if depth else "")
        continuing = {at for at in continuing if at <= depth} | ({depth} if stroke else set())
    return drawn[::-1]
