"""Get a batch's instances to a cluster's worker. Small ones travel with each batch. A large one is
sent once, in pieces, since Dask warns of a large message."""

import pickle
import sys
from collections.abc import Hashable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from typing import Any

from gpu_hdpso.batching.groups import Group
from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance, Network
from gpu_hdpso.problem.provenance import Provenance
from gpu_hdpso.sweeps.solver_code import is_users_own
from gpu_hdpso.sweeps.solvers import Solver

SMALL_BYTES = 1 << 18
MESSAGE_BYTES = 1 << 22


class Shipper:
    def __init__(self, client: Any) -> None:
        self.client = client
        self._pieces: dict[Hashable, list[Any]] = {}

    @property
    def futures(self) -> list[Any]:
        return [future for pieces in self._pieces.values() for future in pieces]

    def packed(self, groups: Sequence[Group], is_for_solver: bool) -> list[Any]:
        """Give the pickled groups, followed by the futures of the large instances' pieces. A user's
        solver may read anything of an instance, so it gets the whole."""
        instances = []
        futures = []
        for group in groups:
            for index in group.indexes:
                instance = group.instances[index]
                bare = _bare(instance)
                sent, kind = (instance, index) if is_for_solver else (bare, bare.provenance)
                identity = (instance.name, instance.fingerprint, kind)
                pieces = self._sent(identity, sent) if sent.numbers.nbytes > SMALL_BYTES else []
                instances.append((index, identity, len(pieces) or sent))
                futures += pieces
        return [pickle.dumps((instances, list(map(_without_instances, groups)))), *futures]

    def _sent(self, identity: Hashable, instance: Instance) -> list[Any]:
        if identity not in self._pieces:
            # A task's result, unlike scattered data, is made again if its worker dies.
            whole = pickle.dumps(instance)
            self._pieces[identity] = [
                self.client.submit(bytes, whole[first : first + MESSAGE_BYTES], pure=False)
                for first in range(0, len(whole), MESSAGE_BYTES)
            ]
        return self._pieces[identity]


def pickled(options: Any, solver: Solver | None) -> bytes:
    """A solver from a module that is not installed travels whole, as workers may lack its file."""
    import cloudpickle

    function = solver.function if solver else None
    function = getattr(function, "func", function)  # of a partial
    module = sys.modules.get(getattr(function, "__module__", ""))
    is_own = is_users_own(module)
    with ExitStack() as stack:
        if module and is_own and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return cloudpickle.dumps(options)
        except (pickle.PicklingError, TypeError) as error:
            name = solver and solver.name
            raise InputError(f"the solver {name} cannot be sent to a worker ({error})") from None


def unpacked(packed: bytes, pieces: Sequence[bytes], kept: dict[Hashable, Instance]) -> list[Group]:
    """`kept` holds the last batch's instances, whose set-up the worker may still have."""
    earlier = dict(kept)
    remaining = iter(pieces)
    by_index = {}
    instances, groups = pickle.loads(packed)
    kept.clear()
    for index, identity, sent in instances:
        own = list(islice(remaining, sent)) if isinstance(sent, int) else []
        if identity in earlier:
            sent = earlier[identity]
        elif own:
            sent = pickle.loads(b"".join(own))
        kept[identity] = by_index[index] = sent
    return [replace(group, instances=by_index) for group in groups]


def _without_instances(group: Group) -> Group:
    """A group refers to all instances and initial tours of its request."""
    tours = {
        index: group.first_tours[index] for index in group.indexes if index in group.first_tours
    }
    return replace(group, instances=(), first_tours=tours)


def _bare(instance: Instance) -> Instance:
    """Give the instance without the labels and rows that a worker does not need."""
    stored = ("data_set", "reference", "optimum")
    provenance = Provenance(**{name: getattr(instance.provenance, name) for name in stored})
    network = Network(instance.network.directed, strokes=instance.network.strokes)
    return replace(instance, network=network, provenance=provenance, ids=None, names=None)
