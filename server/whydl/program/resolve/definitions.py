"""What a program defines besides its relations."""

from collections.abc import Collection, Mapping
from typing import NamedTuple, TypeAlias

from whydl.program.ir.core import Relation, Type
from whydl.program.resolve.declared_types import Types


class Columns(NamedTuple):
    """The part of a relation that lowering reads. While it stays equal, lowerings are reused."""

    name: str
    columns: tuple[str, ...]
    types: tuple[Type, ...]


HasColumns: TypeAlias = Columns | Relation


class FunctorType(NamedTuple):
    """What a user-defined functor takes and gives."""

    parameters: tuple[Type, ...]
    result: Type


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
    # Has None for a functor whose declaration has a syntax error.
    functors: Mapping[str, FunctorType | None] = {}
    # Whether to keep silent about unknown functors, as their declarations may be missing.
    quiet: bool = False
