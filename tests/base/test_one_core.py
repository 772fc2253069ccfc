import threading
import time

import pytest

from hansim.base.parallel import (
    core_count,
    in_parallel,
    on_one_core,
    stop_if_cancelled,
    using_cores,
)


def test_parallel_parts_take_turns():
    assert on_one_core(core_count, 60) == 1
    threads = on_one_core(lambda: in_parallel([threading.get_ident] * 4), 60)
    assert len(set(threads)) == 1


def test_a_block_can_be_held_to_some_cores():
    usual = core_count()
    with using_cores(7), using_cores(None):
        assert in_parallel([core_count]) == [7]
    assert core_count() == usual


def test_an_error_comes_through():
    with pytest.raises(ZeroDivisionError):
        on_one_core(lambda: 1 / 0, 60)


def test_a_late_call_is_told_to_stop():
    stopped = threading.Event()

    def endless():
        try:
            while True:
                stop_if_cancelled()
                time.sleep(0.01)
        finally:
            stopped.set()

    with pytest.raises(TimeoutError):
        on_one_core(endless, 0.05)
    assert stopped.wait(30)
