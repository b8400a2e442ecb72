import pytest
from kernel_resources import NVRTC_FOR, compile_for

from gpu_hdpso.backends.binding.sources import declarations
from gpu_hdpso.backends.cuda.device import VARIANTS


@pytest.mark.parametrize("architecture", NVRTC_FOR)
@pytest.mark.parametrize(
    ("program", "variant"),
    [(program, variant) for program, variants in VARIANTS.items() for variant in variants],
    ids=lambda part: "-".join(map(str, part)) if isinstance(part, tuple) else part,
)
@pytest.mark.slow
def test_every_variant_compiles_and_the_fused_kernel_spills_nothing(
    cuda_toolchain, program, variant, architecture
):
    usage = compile_for(architecture, program, variant).usage
    assert usage.keys() == declarations(program).kernels.keys()
    if program == "swarm.cu":
        assert usage["swarm_fused"].spilled_bytes == 0
