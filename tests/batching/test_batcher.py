"""Grouping runs, and cutting groups into batches."""

import numpy as np
from helpers import random_points

from gpu_hdpso.batching.batcher import batchers
from gpu_hdpso.batching.groups import groups_of
from gpu_hdpso.batching.sizing import sweep_batch_size
from gpu_hdpso.search.settings import Settings


def runs_of(groups):
    return [group.runs.tolist() for group in groups]


def groups(*sizes, seeds=(5, 6)):
    return groups_of([random_points(n) for n in sizes], seeds, [Settings()] * len(sizes))


def test_groups_share_a_shape_and_batches_a_power_of_two():
    assert runs_of(groups(9, 16, 9, 17)) == [[0, 1, 4, 5], [2, 3], [6, 7]]
    assert [runs_of(one.groups) for one in batchers(groups(9, 16, 9, 17))] == [
        [[0, 1, 4, 5], [2, 3]],
        [[6, 7]],
    ]


def test_a_batch_spans_groups_and_can_be_put_back():
    (batcher,) = batchers(groups(9, 16, 9))
    assert runs_of(batcher.take(3)) == [[0, 1, 4]]
    taken = batcher.take(2)
    assert runs_of(taken) == [[5], [2]]
    assert batcher.remaining == 1
    batcher.put_back(taken)
    assert np.concatenate(runs_of(batcher.take(9))).tolist() == [5, 2, 3]
    assert batcher.remaining == 0
    assert batcher.take(9) == []


def test_a_limit_on_bytes_still_gives_one_instance():
    (batcher,) = batchers(groups(9, 9, 9, 16))
    assert runs_of(batcher.take(99, 0)) == [[0, 1]]
    assert runs_of(batcher.take(99, 2 * 9 * 16 + 255)) == [[2, 3, 4, 5]]
    assert runs_of(batcher.take(99, 1)) == [[6, 7]]


def test_a_sweeps_batch_is_a_multiple_of_the_filling_one_and_lasts_about_a_second():
    assert [sweep_batch_size(8, seconds) for seconds in (5, 0.01, 1e-9)] == [8, 96, 2048]
