import threading

import pytest

from whydl.base import threads
from whydl.base.threads import by_blocks, in_order, use_threads


@pytest.fixture(autouse=True)
def restore_the_default():
    yield
    use_threads(None)


@pytest.mark.parametrize("count", [1, 2, 4])
def test_results_come_in_order_and_items_are_read_equally_far_ahead(count):
    use_threads(count)
    read = []
    items = (read.append(n) or n for n in range(20))
    seen = [(square, len(read)) for square in in_order(lambda n: n * n, items, lambda n: n >= 3)]
    ahead = [1, 2, 3, *(min(20, n + threads.MOST_THREADS) for n in range(3, 20))]
    assert seen == list(zip([n * n for n in range(20)], ahead, strict=True))


def test_two_items_really_run_at_once():
    use_threads(2)
    both = threading.Barrier(2, timeout=60)
    assert sorted(in_order(lambda _: both.wait(), range(2))) == [0, 1]


def test_one_thread_means_the_callers():
    use_threads(4)
    by_blocks(str, 100, 1)
    use_threads(1)
    assert set(by_blocks(lambda _: threading.get_ident(), 100, 1)) == {threading.get_ident()}


@pytest.mark.parametrize("failing", ["function", "items"])
def test_an_error_comes_after_the_results_before_it(failing):
    use_threads(3)
    items = (1 // (5 - n) * 0 + n if failing == "items" else n for n in range(9))
    results = []
    with pytest.raises(ZeroDivisionError):
        for result in in_order(lambda n: 60 // (5 - n), items):
            results.append(result)
    assert results == [12, 15, 20, 30, 60]


def test_the_work_is_done_where_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    use_threads(4)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert by_blocks(lambda block: (block.start, block.stop), 7, 3) == [(0, 3), (3, 6), (6, 7)]
