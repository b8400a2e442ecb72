"""Every program that the cuda backend can compile, with its variants."""

from gpu_hdpso.backends.binding.variants import Variant
from gpu_hdpso.local_search.cuda import VARIANTS as IMPROVING_VARIANTS
from gpu_hdpso.local_search.job import PROGRAM
from gpu_hdpso.resources import data_folder
from gpu_hdpso.search.method import method_named
from gpu_hdpso.search.registry import METHODS


def _variants_by_program() -> dict[str, tuple[Variant | None, ...]]:
    sources = sorted(data_folder("kernels").glob("*.cu"))
    variants: dict[str, tuple[Variant | None, ...]] = {path.name: (None,) for path in sources}
    for method in map(method_named, METHODS):
        if "cuda" in method.searches:
            search = method.search_class("cuda")
            variants[f"{search.program}.cu"] = search.variants
    variants[PROGRAM] = IMPROVING_VARIANTS
    return variants


VARIANTS = _variants_by_program()
