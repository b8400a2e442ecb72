"""The genetic algorithm's defaults, which are the paper's."""

from gpu_hdpso.methods.common.method import TourMethod
from gpu_hdpso.search.settings import Settings


class Genetic(TourMethod):
    usual = Settings(algorithm="ga", particles=50, iterations=1000)
    searches = {"numpy": "gpu_hdpso.methods.genetic.reference:NumpyGenetic"}
    uses = ()


METHOD = Genetic()
