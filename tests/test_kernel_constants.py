import subprocess

from gpu_hdpso.backends.binding.programs import program_source
from gpu_hdpso.backends.native.toolchain import compiler_command
from gpu_hdpso.kernel_constants import COMMON, EDGE, RUIN, SWARM


def test_the_compiler_agrees_with_every_constant_that_python_reads():
    for program, constants in (
        ("edge", vars(COMMON) | vars(EDGE)),
        ("swarm", vars(SWARM)),
        ("ruin", vars(RUIN)),
    ):
        claims = [
            f"static_assert({name} == {value}LL);"
            for name, value in constants.items()
            if name != "ALL_LANES"  # which only a GPU has
        ]
        source = "\n".join([program_source(f"host/{program}.cpp"), *claims])
        command = [*compiler_command(), "-std=c++17", "-fsyntax-only", "-x", "c++", "-"]
        done = subprocess.run(command, input=source, capture_output=True, text=True)
        assert claims, done.stderr
        assert done.returncode == 0, done.stderr
