"""Why a trial could not tell what an edit does."""

from typing import Literal, NamedTuple

_MOST_NAMES = 5


class Doubt(NamedTuple):
    """A reason why the effect of an edit is not known, or is known only in part.

    | `reason`  | Meaning                                                                        |
    |-----------|--------------------------------------------------------------------------------|
    | given     | The edit reaches these given `relations`, whose rows were not recomputed.      |
    | too-large | A trial was given up when one of these `relations` grew past `limit` facts.    |
    | effort    | A trial was given up when it had spent its share of work on these `relations`. |
    """

    reason: Literal["given", "too-large", "effort"]
    relations: tuple[str, ...]
    limit: int | None = None

    def sentence(self, subject: str = "An edit") -> str:
        """In words. `subject` names what reaches the given relations."""
        names, others = ", ".join(self.relations[:_MOST_NAMES]), len(self.relations) - _MOST_NAMES
        if others > 0:
            names += f" and {others:,} more"
        is_one = len(self.relations) == 1
        if self.reason == "given":
            noun = "relation" if is_one else "relations"
            return f"{subject} reaches the given {noun} {names}, whose rows were not recomputed."
        if self.reason == "effort":
            return f"A trial was given up, since evaluating {names} took too long."
        grower = names if is_one else f"one of {names}"
        return f"A trial was given up, since {grower} grew past {self.limit:,} facts."
