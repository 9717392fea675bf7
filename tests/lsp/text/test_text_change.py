import random

from whydl.lsp.text.text_change import TextChange
from whydl.syntax.source import File


def test_a_span_that_is_moved_covers_the_same_text_between_the_same_neighbours():
    generator, moved = random.Random(1), 0
    for _ in range(2000):
        old = "".join(generator.choices("ab \n", k=30))
        low, high = sorted(generator.choices(range(31), k=2))
        new = old[:low] + "".join(generator.choices("ab \n", k=generator.randrange(4))) + old[high:]
        before, after = File("a.dl", old), File("a.dl", new)
        change, start = TextChange(before, after), generator.randrange(1, 27)
        span = before.span(start, start + 3)
        if now := change.forward(span):
            moved += 1
            at = after.offset(now.line, now.column)
            assert new[at - 1 : at + 4] == old[start - 1 : start + 4]
            assert change.back(now) == span
        else:
            assert start + 3 >= low
    assert moved > 500
