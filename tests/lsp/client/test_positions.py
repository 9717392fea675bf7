import random
import re

import pytest
from lsprotocol import types

from whydl.lsp.client.positions import Lines, path_of, uri_of
from whydl.problems import Span

CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


@pytest.mark.parametrize("encoding", CODECS)
def test_positions_count_the_code_units_that_a_codec_gives(encoding):
    codec, width = CODECS[encoding]
    pieces = ["a", "é", "€", "😀", "\u2028", "\x0c", "\x85", "\n", "\r\n", "\r"]
    generator = random.Random(1)
    for _ in range(200):
        text = "".join(generator.choices(pieces, k=12))
        lines = Lines(text, encoding)
        for row, line in enumerate(re.split("\r\n|\r|\n", text)):
            for index in range(len(line) + 1):
                position = types.Position(row, len(line[:index].encode(codec)) // width)
                assert lines.position(row + 1, index + 1) == position
                assert lines.place(position) == (row + 1, index + 1)


def test_places_beyond_the_text_are_clamped():
    lines = Lines("ab\n😀")
    assert lines.place(types.Position(0, 99)) == (1, 3)
    assert lines.place(types.Position(1, 1)) == (2, 1)
    assert lines.position(7, 1) == types.Position(1, 2)


def test_a_byte_order_mark_shifts_only_the_first_line():
    lines = Lines("\ufeffab\ncd")
    assert lines.range(Span("", 1, 2, 2, 2)) == types.Range(
        types.Position(0, 2), types.Position(1, 1)
    )
    assert lines.slice(Span("", 1, 2, 2, 2)) == "b\nc"


def test_paths_survive_being_uris(tmp_path):
    path = str(tmp_path / "é ;#?%41.dl")
    assert path_of(uri_of(path)) == path
    assert path_of("untitled:Untitled-1") is None
