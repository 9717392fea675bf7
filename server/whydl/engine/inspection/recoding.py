"""From the codes of one evaluation to those of another, which has its own symbols and records."""

from collections.abc import Sequence

import numpy as np

from whydl.base.interning import Column, Shape
from whydl.base.values import Compound, Kind
from whydl.engine.evaluation import Evaluation


class Recoder:
    """Gives the code in `target` of each value of `source`, interning it there if it is new."""

    def __init__(self, source: Evaluation, target: Evaluation) -> None:
        self._source, self._target = source.interner, target.interner
        self._shapes = {
            Shape(branch, tuple(field.kind for field in fields))
            for layout in source.program.layouts.values()
            for branch, fields in layout.items()
        }
        self._known: dict[tuple[int, Kind], int] = {}

    def column(self, codes: Column, kind: Kind) -> Column:
        if self._is_same(kind) or not len(codes):
            return codes
        distinct, places = np.unique(codes, return_inverse=True)
        if kind == "symbol":
            return self._target.encode_symbols(self._source.decode_symbols(distinct)).take(places)
        recoded = distinct.astype(np.int64)
        # An even untyped code is a number, and the same everywhere.
        rows = np.flatnonzero(distinct & 1) if kind == "any" else np.arange(len(distinct))
        recoded[rows] = [self.code(code, kind) for code in distinct.take(rows).tolist()]
        return recoded.take(places)

    def row(self, codes: Sequence[int], kinds: Sequence[Kind]) -> tuple[int, ...]:
        return tuple(map(self.code, codes, kinds))

    def code(self, root: int, root_kind: Kind) -> int:
        if self._is_same(root_kind):
            return root
        known, pending = self._known, [(root, root_kind)]
        while pending:
            code, kind = value = pending.pop()
            if value in known:
                continue
            if not (parts := self._parts(code, kind)):
                plain = self._source.decode(code, kind)
                assert not isinstance(plain, tuple)
                known[value] = self._target.encode(plain, kind)
                continue
            fields = list(zip(parts[1], parts[0].kinds, strict=True))
            if inner := [field for field in fields if field not in known]:
                pending += [value, *inner]
            else:
                known[value] = self._target.encode_record(parts[0], [known[f] for f in fields])
        return known[root, root_kind]

    def _is_same(self, kind: Kind) -> bool:
        return self._source is self._target or kind in ("number", "unsigned", "float")

    def _parts(self, code: int, kind: Kind) -> tuple[Shape, Sequence[int]] | None:
        """The shape and the fields of a record or a function term."""
        shapes = self._shapes if kind == "record" else set()
        if kind == "any" and isinstance(term := self._source.decode(code, kind), Compound):
            shapes = {Shape(term.name, (kind,) * len(term.fields), True)}
        for shape in shapes:
            if (fields := self._source.unpack_record(shape, code)) is not None:
                return shape, fields
        return None
