"""Work in Python is shared among copies of a program, and among threads in a user's script."""

import os
from functools import partial

import pytest

from sfcrs.runtime.block_progress import BlockProgress
from sfcrs.runtime.forks import CAN_FORK, may_copy_itself
from sfcrs.runtime.threads import Threads

pytestmark = pytest.mark.skipif(not CAN_FORK, reason="only on Linux does a program copy itself")


@pytest.fixture
def in_a_program():
    before = may_copy_itself.set(True)
    yield
    may_copy_itself.reset(before)


def square(number):
    return number**2, os.getpid()


def results_of(calls, reported):
    results = [None] * len(calls)
    Threads(2, BlockProgress([(square, 1.0)], len(calls), reported.append)).each_in_python(calls, results.__setitem__)
    return results


def test_a_script_is_not_copied():
    reported = []
    assert results_of([partial(square, k) for k in range(5)], reported) == [(k * k, os.getpid()) for k in range(5)]
    assert sum(reported) == pytest.approx(5)


def test_copies_do_the_work_of_a_program_and_end_with_it(in_a_program):
    reported = []
    squares, processes = zip(*results_of([partial(square, k) for k in range(5)], reported), strict=True)
    assert squares == (0, 1, 4, 9, 16) and len(set(processes) - {os.getpid()}) == 2
    assert sum(reported) == pytest.approx(5)
    for each in processes:
        with pytest.raises(ProcessLookupError):
            os.kill(each, 0)


def test_the_work_of_a_killed_copy_is_done_all_the_same(in_a_program):
    program = os.getpid()

    def killed_in_a_copy():
        if os.getpid() != program:
            os.kill(os.getpid(), 9)
        return square(7)

    results = results_of([killed_in_a_copy, partial(square, 2), killed_in_a_copy, partial(square, 3)], [])
    assert [each for each, _ in results] == [49, 4, 49, 9]
