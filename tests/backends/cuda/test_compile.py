import pytest
from kernel_resources import NVRTC_FOR, compile_for

from gpu_hdpso.backends.binding.sources import declarations
from gpu_hdpso.diagnosis.programs import VARIANTS

# The oldest and the newest get every variant, as sm_86 does on the simulated device.
ENDS = (min(NVRTC_FOR), max(NVRTC_FOR))
BUILDS = [
    (program, variant, architecture)
    for program, variants in VARIANTS.items()
    for turn, architecture in enumerate(NVRTC_FOR)
    for variant in (variants if architecture in ENDS else [variants[turn % len(variants)]])
]


@pytest.mark.parametrize(
    ("program", "variant", "architecture"),
    BUILDS,
    ids=lambda part: "-".join(map(str, part)) if isinstance(part, tuple) else None,
)
@pytest.mark.slow
def test_it_compiles_and_the_fused_kernel_spills_nothing(
    both_nvrtcs, program, variant, architecture
):
    usage = compile_for(architecture, program, variant).usage
    assert usage.keys() == declarations(program).kernels.keys()
    if program == "swarm.cu":
        assert usage["swarm_fused"].spilled_bytes == 0
