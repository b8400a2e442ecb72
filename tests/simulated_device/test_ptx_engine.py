"""The PTX engine catches each kind of fault, shown by breaking a copy of a kernel."""

import re

import numpy as np
import pytest
from helpers import run_simulated

from simulated_device.ptx.assembler import UnknownInstruction
from simulated_device.ptx.flow import post_dominators
from simulated_device.ptx.kernel import Arrays, KernelFault, PtxKernel
from simulated_device.ptx.syntax import parse

pytestmark = pytest.mark.usefixtures("cuda_toolchain")

BROKEN_SOLVE = """
import gpu_hdpso
from gpu_hdpso.backends.binding import variants
whole = variants.program_source("swarm.cu")
assert whole.count({old!r}) == 1
variants.program_source = lambda _: whole.replace({old!r}, {new!r})
gpu_hdpso.solve_many("burma14", [0, 1], backend="cuda", iterations=2, particles=40)
"""
BREAKAGES = {
    "a stray write of 4 bytes in global memory, at swarm.cu": (
        "home[word] = swarm",
        "home[word + 2 * blockIdx.x] = swarm",
    ),
    "a stray write of 4 bytes in shared memory, at swarm.cu": (
        "swarm.words[word] = home",
        "swarm.words[word + 1] = home",
    ),
    "a misaligned write of 8 bytes in global memory": (
        "(words + slab.own_lengths)",
        "(words + slab.own_lengths + 1)",
    ),
    "a race between lanes: a write after a read, at swarm/leaders.cuh.* and swarm/leaders.cuh": (
        "sync_lanes();\n    if (lane() != 0) return;",
        "if (lane() != 0) return;",
    ),
    "a race between warps": ("__syncthreads();  // all have moved", "__syncwarp();"),
    "a race between blocks": ("best_tour_of(job.runs, run_index)", "best_tour_of(job.runs, 0)"),
    "a reduction that not all lanes reach": ("leader.share();", "if (lane() < 9) leader.share();"),
    "a barrier that not all warps reach": (
        "__syncthreads();  // the leaders are known",
        "if (threadIdx.x >= LANES) return;\n__syncthreads();",
    ),
    "this instruction is not simulated: `.*f32": (
        "= flight.diversity;",
        "= exp2f(flight.diversity);",
    ),
}


@pytest.mark.parametrize("fault", BREAKAGES)
@pytest.mark.slow
def test_a_broken_kernel_is_caught_and_its_line_is_named(fault):
    old, new = BREAKAGES[fault]
    done = run_simulated("-c", BROKEN_SOLVE.format(old=old, new=new))
    assert re.search(fault, done.stderr), done.stderr
    assert re.search(r"at .*\w+\.cuh?:\d+", done.stderr.splitlines()[-1])


def run_by_hand(body, blocks=1, threads=32):
    """Run some PTX with %rd1 pointing at 64 zeroed words, and %rd2 at the thread's own."""
    text = f""".visible .entry k(.param .u64 k_param_0)
{{
    ld.param.u64 %rd1, [k_param_0];
    mov.u32 %r1, %tid.x;
    mad.wide.u32 %rd2, %r1, 8, %rd1;
    {body}
    ret;
}}
"""
    words = np.zeros(64, np.int64)
    arrays = Arrays()
    arrays.add(words.ctypes.data, words.nbytes)
    address = np.uint64(words.ctypes.data).tobytes()
    PtxKernel(parse(text), "k").launch([address], arrays, blocks, threads)
    return words


@pytest.mark.parametrize(
    ("instruction", "expected"),
    [
        ("shr.s32 %r2, -8, 40; cvt.s64.s32 %rd3, %r2;", -1),
        ("shr.u32 %r2, -8, 32; cvt.u64.u32 %rd3, %r2;", 0),
        ("mul.hi.u64 %rd3, -1, 3;", 2),
        ("mul.wide.s32 %rd3, -3, 2147483647;", -6442450941),
        ("div.s64 %rd3, -7, 2;", -3),
        ("bfi.b64 %rd3, 5, 255, 4, 3;", 0b11011111),
        ("prmt.b32 %r2, 0x80332211, 0x77665544, 0xB470; cvt.u64.u32 %rd3, %r2;", 0xFF447711),
        ("cvt.rzi.s64.f64 %rd3, 0d7FF0000000000000;", 2**63 - 1),
        ("mov.b64 %rd3, {1, 2};", 2**33 + 1),
    ],
)
def test_corner_cases_follow_the_ptx_manual(instruction, expected):
    assert set(run_by_hand(f"{instruction} st.global.u64 [%rd2], %rd3;")[:32]) == {expected}


def test_atomics_do_not_race_with_each_other_but_do_with_a_read():
    count = "atom.global.add.u32 %r2, [%rd1], 1;"
    assert run_by_hand(count, blocks=3, threads=40)[0] == 120
    with pytest.raises(KernelFault, match="race between lanes"):
        run_by_hand(count + "ld.global.u32 %r3, [%rd1];")


def test_a_warp_barrier_orders_lanes_and_only_a_block_barrier_orders_warps():
    write = "st.global.u64 [%rd2], %rd2;"
    read = "ld.global.u64 %rd3, [%rd1];"
    assert run_by_hand(f"{write} bar.warp.sync -1; {read}")[31]
    assert run_by_hand(f"{write} bar.sync 0; {read}", threads=64)[63]
    with pytest.raises(KernelFault, match="race between warps"):
        run_by_hand(f"{write} bar.warp.sync -1; {read}", threads=64)


def test_no_barrier_lets_a_launch_write_what_it_takes_to_be_read_only():
    write = "st.global.u64 [%rd2], %rd2;"
    read = "ld.global.nc.u64 %rd3, [%rd2];"
    plain_read = "ld.global.u64 %rd3, [%rd2];"
    assert run_by_hand(f"{read} st.global.u64 [%rd2+256], %rd2;")[32]
    for body in (f"{write} bar.sync 0; {read}", f"{read} {plain_read} bar.sync 0; {write}"):
        with pytest.raises(KernelFault, match="takes to be read-only"):
            run_by_hand(body)


@pytest.mark.parametrize(("kind", "least"), [("s32", -5), ("u32", 0)])
def test_a_reduction_gives_every_lane_the_least(kind, least):
    reduction = f"sub.s32 %r2, %r1, 5; redux.sync.min.{kind} %r3, %r2, -1;"
    words = run_by_hand(f"{reduction} cvt.s64.s32 %rd3, %r3; st.global.u64 [%rd2], %rd3;")
    assert set(words[:32]) == {least}


@pytest.mark.parametrize("unknown", ["fma.rn.f64 %fd1, %fd1, %fd1, %fd1;", "mov.u32 %r2, %clock;"])
def test_what_is_unknown_is_an_error_even_where_it_never_runs(unknown):
    with pytest.raises(UnknownInstruction, match="is not simulated"):
        run_by_hand(f"ret; {unknown}")


def test_lanes_meet_again_after_a_diamond_and_a_loop():
    assert post_dominators([(2, 1), (3,), (3,), (0, 4), (5,)]) == [3, 3, 3, 4, 5]
