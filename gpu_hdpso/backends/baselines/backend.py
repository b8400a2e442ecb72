"""The baselines join the searches of the numpy backend here."""

from gpu_hdpso.backends.baselines.annealing import Annealing
from gpu_hdpso.backends.baselines.genetic import Genetic
from gpu_hdpso.backends.reference.backend import NumpyBackend


class NumpyWithBaselines(NumpyBackend):
    searches = {**NumpyBackend.searches, "sa": Annealing, "ga": Genetic}
