"""The clock's shares and steps, with figures worked out by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import use_clock

from gpu_hdpso.engine.clock import Clock, Pacer
from gpu_hdpso.search.settings import Settings


@pytest.fixture
def time(monkeypatch):
    time = SimpleNamespace(now=100.0)
    use_clock(lambda: time.now, monkeypatch.setattr)
    return time


def search(**changes):
    return SimpleNamespace(
        always_starts=False,
        **{"watches_clock": False, "first_seconds": 0, "max_steps": 99, "seeds": [0]} | changes,
    )


def test_each_batch_gets_its_share_of_what_is_left_after_the_overheads_to_come(time):
    clock = Clock(42, work=4, began=100)
    time.now = 102  # reading the input, which happens once
    first = Pacer(clock, search(), 1, 0.1)
    assert first.deadline == pytest.approx(2 + (40 - 1.26) / 4)  # 3% of the limit is spare
    time.now = 111
    first.finish()
    time.now = 112  # a second between batches, so three more such seconds are kept back
    assert Pacer(clock, search(), 2, 0.1).deadline == pytest.approx(12 + (30 - 1.26 - 3) * 2 / 3)


def test_uncounted_time_moves_neither_the_limit_nor_a_lap(time):
    clock = Clock(10, work=1, began=100)
    time.now = 107
    clock.leave_uncounted(4)
    assert (clock.seconds, clock.seconds_left, clock.lap()) == (3, 7, 3)
    time.now = 109
    assert clock.lap() == 2


def test_steps_grow_fourfold_to_their_length_and_shrink_before_the_deadline(time):
    pacer = Pacer(Clock(3, work=1, began=100), search(), 1, 1.0)
    steps = []
    while step := pacer.next_step():
        steps.append(step[0])
        time.now += step[0] / 32
        pacer.count(step[0])
    # 96 iterations fit. Near the end a step takes four fifths of what is left.
    assert steps == [1, 4, 16, 32, 32, 8, 2, 1]


def test_a_first_iteration_is_begun_only_if_half_of_it_fits(time):
    for expected, step in ((1.9, (1, 0.1)), (2.0, None)):
        assert Pacer(Clock(1, 1, 100), search(first_seconds=expected), 1, 0.1).next_step() == step


def test_a_search_that_watches_the_clock_gets_all_that_is_left(time):
    pacer = Pacer(Clock(1, 1, 100), search(watches_clock=True), 1, 0.5)
    time.now = 100.75
    assert pacer.next_step() == (99, 0.25)
    time.now = 101
    assert pacer.next_step() is None


def test_a_batch_that_is_still_starting_draws_on_the_spare_time(time):
    status = np.zeros((1, 4), int)
    plan = SimpleNamespace(settings=Settings(strategy="edge"))
    late = search(watches_clock=True, status=status, plan=plan, finished=lambda: np.array([False]))
    pacer = Pacer(Clock(100, work=10, began=100), late, 1, 10)
    time.now = 110  # its share was 9.7 s, and 3 s are spare
    assert [pacer.next_step()[1], pacer.next_step()[1]] == pytest.approx([2.425, 0.575])
    assert pacer.next_step() is None
    time.now = 205  # past the limit, which must not add to what is spare
    assert pacer.next_step() is None
    assert pacer.clock.spare == 0
    time.now = 110
    pacer.clock.spare = 3
    status[0, 1] = 3  # past its first two iterations
    assert pacer.next_step() is None
