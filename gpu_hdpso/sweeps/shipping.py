"""Getting a batch's instances to a cluster's worker. Small ones travel with each batch. A large one
is sent once, in pieces, since Dask warns of a large message."""

from __future__ import annotations

import pickle
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from gpu_hdpso.problem.instance import Instance, Origin
from gpu_hdpso.sweeps.batches import Task
from gpu_hdpso.sweeps.grid import Cell

SMALL_BYTES, MESSAGE_BYTES = 1 << 18, 1 << 22


class Shipper:
    def __init__(self, client: Any) -> None:
        self.client = client
        self._pieces: dict[Instance, list[Any]] = {}

    @property
    def futures(self) -> list[Any]:
        return [future for pieces in self._pieces.values() for future in pieces]

    def parcels(self, taken: Sequence[tuple[Cell, list[int]]]) -> list[Any]:
        """The pickled tasks, and then the futures of the large instances' pieces."""
        tasks, futures = [], []
        for cell, seeds in taken:
            instance, origin = cell.instance, cell.instance.origin
            is_small = instance._data.nbytes <= SMALL_BYTES
            pieces = [] if is_small else self._sent(instance)
            identity = (
                instance.name,
                instance.fingerprint,
                origin.data_set,
                origin.reference,
                origin.optimum,
            )
            cargo = _bare(instance) if is_small else len(pieces)
            tasks.append((identity, cargo, *Task.of(cell, seeds)[1:]))
            futures += pieces
        return [pickle.dumps(tasks), *futures]

    def _sent(self, instance: Instance) -> list[Any]:
        if instance not in self._pieces:
            # A task's result, unlike scattered data, is made again if its worker dies.
            whole = pickle.dumps(_bare(instance))
            self._pieces[instance] = [
                self.client.submit(bytes, whole[first : first + MESSAGE_BYTES], pure=False)
                for first in range(0, len(whole), MESSAGE_BYTES)
            ]
        return self._pieces[instance]


def unpacked(tasks: bytes, pieces: Sequence[bytes], kept: dict[Hashable, Instance]) -> list[Task]:
    """`kept` holds the last batch's instances, whose set-up the worker may still have."""
    earlier, found, remaining = dict(kept), [], iter(pieces)
    kept.clear()
    for identity, cargo, *rest in pickle.loads(tasks):
        own = list(islice(remaining, cargo)) if isinstance(cargo, int) else []
        if identity in earlier:
            cargo = earlier[identity]
        elif own:
            cargo = pickle.loads(b"".join(own))
        kept[identity] = cargo
        found.append(Task(cargo, *rest))
    return found


def _bare(instance: Instance) -> Instance:
    own = instance.origin
    origin = Origin(data_set=own.data_set, reference=own.reference, optimum=own.optimum)
    return replace(instance, origin=origin, ids=None, names=None)
