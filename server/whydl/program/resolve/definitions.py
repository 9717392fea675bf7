"""What a program defines besides its relations."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from whydl.program.resolve.declared_types import Types


class Definitions(NamedTuple):
    """What a clause's meaning depends on, besides the relations that it names.

    `types` is None in the textbook dialect. Subtypes are checked only if `strict`. With
    `float_words`, `inf` and `nan` are values where a float is needed, as they are printed.
    """

    types: Types | None
    constants: Mapping[str, int | str]
    inline: Collection[str] = frozenset()
    strict: bool = False
    float_words: bool = False
