"""Which numbers the user writes in hexadecimal, going by their questions and their files."""

import os
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property

from whydl.base.graphs import reachable
from whydl.base.values import format_fact
from whydl.engine.evaluation import Evaluation
from whydl.program.ir.printer import Phrases
from whydl.show.places import Place, Places

HEX = re.compile(r"-?0x[0-9a-fA-F]+u?")
# A generated file writes each column in one way, so its first rows are enough.
_ROWS_READ = 20
_BYTES_READ = 8192
_NUMBER = re.compile(r"\b(?:0x([0-9a-f]+)|([0-9]+))u?\b")


class Hexadecimal:
    """A declared type counts as a whole. `number` and `unsigned` also hold sizes and counts, so
    of those only the column counts, with the columns that the rules join it to.
    """

    def __init__(self, evaluation: Evaluation, places: Places, asked: set[str]) -> None:
        """`asked` has the keys that were asked about in hexadecimal. It outlives this version."""
        self._evaluation = evaluation
        self._places = places
        self._asked = asked
        self.keys: set[str] = set()
        self._seen: set[str] = set()
        for query in evaluation.program.queries:
            self.note_question(query.text)

    def covers(self, place: Place) -> bool:
        return place.type.kind != "float" and not self.keys.isdisjoint(self._keys_of(place))

    def note_question(self, text: str) -> None:
        for start, end, place in self._places.scan(text)[0] if "0x" in text else ():
            if HEX.fullmatch(text, start, end):
                self._asked.update(self._keys_of(place)[:1])

    def catch_up(self) -> None:
        """Take in the questions, and the files that have been read since the last time."""
        found = set(self._asked)
        for name in self._evaluation.program.relations.keys() - self._seen:
            # Asking for the files of a relation that has not been read raises KeyError.
            with suppress(KeyError):
                for place in self._places_in_hex(self._first_facts(name)):
                    found.update(self._keys_of(place)[:1])
                self._seen.add(name)
        if found - self.keys:
            self.keys.update(reachable(found, self._joined_to))

    @staticmethod
    def _keys_of(place: Place) -> tuple[str, ...]:
        name, kind = place.type
        if name != kind or not place.keys:
            return place.keys[1:]
        return (f"{place.keys[0]}:{kind}",)

    def _joined_to(self, key: str) -> Iterable[str]:
        return self._joins.get(key, ()) if ":" in key else ()

    @cached_property
    def _joins(self) -> dict[str, set[str]]:
        joins: dict[str, set[str]] = {}
        for rule in self._evaluation.program.rules:
            for places in self._places.of_variables(rule).values():
                keys = {self._keys_of(each)[0] for each in places if each.type[0] == each.type[1]}
                for key in keys:
                    joins.setdefault(key, set()).update(keys)
        return joins

    def _first_facts(self, name: str) -> Iterator[tuple[str, str]]:
        """Some input facts, each with the line that it is written on, if that has a `0x`."""
        evaluation, program = self._evaluation, self._evaluation.program
        kinds, phrases = program.relations[name].kinds, Phrases({}, program.dialect)
        for source, rows in evaluation.inputs.files(name):
            lines = (start := _start_of(source.path)).split("\n")[:-1] or [start]
            for row in range(min(rows.size, _ROWS_READ) if "0x" in start else 0):
                values = evaluation.decode([column.item(row) for column in rows.columns], kinds)
                line = rows.line(row)
                yield format_fact(name, values, program.dialect), "".join(lines[line - 1 : line])
        for atom in evaluation.inputs.written(name)[:_ROWS_READ]:
            if "0x" in (text := program.sources.get(atom.span.file, "")):
                written = text.split("\n", atom.span.line)[atom.span.line - 1]
                yield phrases.literal(atom), written[atom.span.column - 1 : atom.span.end_column]

    def _places_in_hex(self, facts: Iterable[tuple[str, str]]) -> Iterator[Place]:
        for fact, line in facts:
            numbers = _NUMBER.findall(line.lower())
            in_hex = {str(int(digits[:16], 16)) for digits, _ in numbers if digits}
            in_hex -= {decimal for _, decimal in numbers}
            for start, end, place in self._places.scan(fact)[0]:
                if fact[start:end].lstrip("-") in in_hex:
                    yield place


def _start_of(path: str) -> str:
    data = b""
    with suppress(OSError, zlib.error):
        # A pipe cannot be read a second time.
        if os.path.isfile(path):
            with open(path, "rb") as file:
                data = file.read(_BYTES_READ)
        if data.startswith(b"\x1f\x8b"):
            data = zlib.decompressobj(wbits=31).decompress(data, _BYTES_READ)
    # Without its zero bytes, UTF-16 has the same digits as UTF-8.
    return data.replace(b"\0", b"").decode("latin-1")
