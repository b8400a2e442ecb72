"""`improve` leaves a GPU's arrays where they are."""

import numpy as np
import pytest
from generated import nearest_neighbour_tours, unit_squares

from gpu_hdpso import improve, solve_batch
from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.local_search import selection
from gpu_hdpso.local_search.cuda import CudaImprover

POINTS = unit_squares(3, 40).astype(np.float32)
TOURS = nearest_neighbour_tours(POINTS, 2)


class Foreign:
    """An array of a library that offers nothing but DLPack."""

    def __init__(self, array):
        self.array = array
        self.asked_streams = []

    def __dlpack__(self, *, stream=None, **others):
        self.asked_streams.append(stream)
        return self.array.__dlpack__(stream=stream, **others)

    def __dlpack_device__(self):
        return self.array.__dlpack_device__()


@pytest.fixture
def cupy(gpu):
    import cupy

    vars(selection._thread).clear()
    yield cupy
    vars(selection._thread).clear()


def test_arrays_come_back_where_they_were(cupy):
    expected = improve(POINTS, TOURS)
    transposed = cupy.asarray(POINTS.swapaxes(1, 2).copy()).swapaxes(1, 2)
    for points in (transposed, Foreign(transposed), POINTS):
        found = improve(points, cupy.asarray(TOURS))
        assert isinstance(found.tours, cupy.ndarray)
        assert found.tours.get().tolist() == expected.tours.tolist()
        assert found.lengths.get().tolist() == expected.lengths.tolist()
    on_the_cpu = improve(Foreign(cupy.asarray(POINTS)), cupy.asarray(TOURS), backend="native")
    assert on_the_cpu.tours.get().tolist() == expected.tours.tolist()


def test_a_batch_gives_its_tours_in_the_callers_library(cupy):
    for points in (cupy.asarray(POINTS), Foreign(cupy.asarray(POINTS))):
        results = solve_batch(points, strategy="edge", effort="quick", backend="native")
        assert results.tensors.tours.get().tolist() == results.tours.tolist()


def test_only_two_counters_cross_to_the_host_and_a_second_call_sets_nothing_up(cupy, device):
    arrays = cupy.asarray(POINTS), cupy.asarray(TOURS)
    lists = cupy.asarray(np.argsort(np.linalg.norm(POINTS[:, None] - POINTS[:, :, None], axis=3)))
    for options in ({}, {"moves": "2-opt"}, {"neighbours": lists[..., 1:6]}):
        improve(*arrays, **options)
        before = dict(device.allocations), len(device.handles)
        device.downloads.clear()
        device.uploads.clear()
        improve(*arrays, **options)
        assert (device.downloads, device.uploads) == ([4, 4], [])
        assert (device.allocations, len(device.handles)) == before


def test_the_work_goes_on_the_callers_stream_and_gpu(cupy, device):
    with cupy.cuda.Device(1), cupy.cuda.Stream(non_blocking=True) as stream:
        points = Foreign(cupy.asarray(POINTS))
        tours = cupy.asarray(TOURS)
        device.streams.clear()
        device.launches.clear()
        found = improve(points, tours)
    assert device.streams == {stream.ptr}
    assert points.asked_streams == [stream.ptr]
    assert {launch[1] for launch in device.launches} == {found.tours.device.id} == {1}


@pytest.mark.parametrize("settings", [{"kicks": 3}, {"moves": "or-opt"}], ids=str)
def test_pauses_and_little_memory_change_nothing(cupy, monkeypatch, settings):
    directed = np.random.default_rng(0).random((3, 16, 16))
    monkeypatch.setattr(CudaBackend, "launch_steps", 150)
    monkeypatch.setattr(CudaImprover, "working_bytes", lambda _: 20_000)
    monkeypatch.setattr("gpu_hdpso.local_search.cuda.LISTED_ENTRIES", 1000)
    for arguments in ((POINTS, TOURS), (directed, np.tile(np.arange(16), (3, 1)))):
        found = improve(*arguments, backend="cuda", **settings)
        assert found.tours.tolist() == improve(*arguments, **settings).tours.tolist()
