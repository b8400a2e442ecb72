import pytest
from kernel_resources import NVRTC_FOR, compile_for

from gpu_hdpso.backends.binding.sources import declarations
from gpu_hdpso.diagnosis.programs import VARIANTS
from gpu_hdpso.methods.edge.cuda import TABULATED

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
def test_it_compiles_within_its_registers(both_nvrtcs, program, variant, architecture):
    usage = compile_for(architecture, program, variant).usage
    assert usage.keys() == declarations(program).kernels.keys()
    if program == "swarm.cu":
        assert usage["swarm_fused"].spilled_bytes == 0
    if architecture >= 80:
        assert max(one.registers for one in usage.values()) <= 128


@pytest.mark.slow
def test_tables_come_by_the_read_only_path_and_a_minimum_needs_no_shuffle(both_nvrtcs):
    compiled = compile_for(86, "edge.cu", TABULATED)
    assert "ld.global.nc" in compiled.ptx
    assert "redux.sync.min" in compiled.ptx
    assert not any(one.spilled_bytes for one in compiled.usage.values())
