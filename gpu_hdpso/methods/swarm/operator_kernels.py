"""Call the thin kernels of kernels/operators.cu, with the signatures of reference/operators.py, so
that each operator can be checked alone on any backend."""

import numpy as np

from gpu_hdpso.backends.binding.jobs import KernelBackend, round_up
from gpu_hdpso.kernel_constants import SWARM
from gpu_hdpso.problem.encoding.weights import Units, Weights

ZERO = np.zeros((), np.int64)
NO_WEIGHTS = Weights(1, Units(ZERO, ZERO, ZERO, ZERO), ZERO, table=ZERO.reshape(1, 1))


class KernelOperators:
    def __init__(self, backend: KernelBackend) -> None:
        self.backend = backend

    def apply(self, tours: np.ndarray, velocities: np.ndarray) -> np.ndarray:
        return self._run("apply", tours, velocities)[0]

    def subtract(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self._run("subtract", a, b)[0]

    def window(self, velocities: np.ndarray, starts: np.ndarray, spans: np.ndarray) -> np.ndarray:
        return self._run("window", velocities, words=np.array([starts, spans]))[0]

    def merge(self, first: np.ndarray, second: np.ndarray, coins: np.ndarray) -> np.ndarray:
        return self._run("merge", first, second, coins=coins)[0]

    def reverse(self, tours: np.ndarray, one_end: np.ndarray, other_end: np.ndarray) -> np.ndarray:
        return self._run("reverse", tours, words=np.array([one_end, other_end]))[0]

    def ant_move(
        self,
        tours: np.ndarray,
        weights: Weights,
        wheel: np.ndarray,
        neighbours: np.ndarray,
        odds: tuple[int, int],
        words: np.ndarray,
    ) -> np.ndarray:
        return self._run(
            "ant_move",
            tours,
            words=words,
            weights=weights,
            neighbours=neighbours,
            wheel=wheel,
            odds=odds,
        )[0]

    def nearest_move(
        self, tours: np.ndarray, weights: Weights, neighbours: np.ndarray
    ) -> np.ndarray:
        return self._run("nearest_move", tours, weights=weights, neighbours=neighbours)[0]

    def lengths(self, tours: np.ndarray, weights: Weights) -> np.ndarray:
        return self._run("length", tours, weights=weights)[1]

    def disagreements(
        self, tours: np.ndarray, own_bests: np.ndarray, global_bests: np.ndarray
    ) -> np.ndarray:
        return self._run("diversity", tours, own_bests, global_bests)[1]

    def _run(
        self,
        name: str,
        rows: np.ndarray,
        others: np.ndarray | None = None,
        third: np.ndarray | None = None,
        *,
        coins: np.ndarray | None = None,
        words: np.ndarray | None = None,
        weights: Weights = NO_WEIGHTS,
        neighbours: np.ndarray | None = None,
        wheel: np.ndarray | None = None,
        odds: tuple[int, int] = (0, 0),
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the new rows, and each particle's number if the operator gives one."""
        backend = self.backend
        particles, cities = rows.shape

        def padded(
            matrix: np.ndarray | None, width: int = round_up(cities, SWARM.CHUNK)
        ) -> np.ndarray:
            wide = np.zeros((particles, width), np.int64)
            if matrix is not None:
                wide[:, : matrix.shape[1]] = matrix
            return wide

        bits = np.packbits(padded(coins), axis=1, bitorder="little").view("<u8")
        job = backend.pack(
            "operators.cu",
            "OperatorJob",
            weights=backend.weight_fields(weights, "WideTable"),
            ant={"wheel": backend.put(wheel, np.uint32), "q0": odds[0], "q1": odds[1]},
            rows=backend.put(padded(rows), np.int32),
            others=backend.put(padded(others), np.int32),
            places=backend.put(padded(third), np.int32),
            bits=backend.put(bits, np.uint64),
            words=backend.put(padded(None if words is None else words.T, 4), np.uint32),
            neighbours=backend.put(neighbours, np.int32),
            width=0 if neighbours is None else neighbours.shape[1],
            particles=particles,
            cities=cities,
        )
        backend.run_threads("operators.cu", f"batched_{name}", job, particles)
        numbers = backend.download(job.fields["bits"])[:, 0].astype(np.int64)
        return backend.download(job.fields["rows"])[:, :cities], numbers
