"""The CUDA runtime and driver calls that CuPy makes, with a real device's limits and errors."""

import ctypes
import os
import sys
import time
from dataclasses import dataclass, field
from functools import cached_property, partial

from simulated_device import compiler_hook
from simulated_device.cubin import Resources, resources
from simulated_device.hooks import redirect
from simulated_device.ptx.kernel import Arrays, PtxKernel
from simulated_device.ptx.syntax import parse

NOT_INITIALISED = 3
DEVICE_BUSY = 46
INVALID_VALUE = 1
OUT_OF_MEMORY = 2
INVALID_DEVICE = 101
OUT_OF_RESOURCES = 701
HOST_TO_DEVICE = 1
DEVICE_TO_HOST = 2
DEFAULT_SHARED = 48 << 10
MAX_RESIDENT_BLOCKS = 16
STREAM_HANDLES = 1000  # the lowest numbers stand for CUDA's default streams

libc = ctypes.CDLL(None)
libc.malloc.restype = ctypes.c_void_p
libc.malloc.argtypes = (ctypes.c_size_t,)
libc.free.argtypes = (ctypes.c_void_p,)


@dataclass
class Hardware:
    """The defaults are those of an sm_86 card, with few multiprocessors."""

    devices: int = 2
    architecture: int = 86
    multiprocessors: int = 2
    threads_per_block: int = 1024
    threads_per_multiprocessor: int = 1536
    blocks_per_grid: int = 2**31 - 1
    opt_in_shared: int = 99 << 10
    registers_per_block: int = 65536
    memory: int = 1 << 30
    # Taken by someone else after memGetInfo has answered.
    stolen_memory: int = 0
    driver_version: int = 13000
    start_error: int = 0
    has_nvrtc: bool = True
    # What every launch fails with, and what loading a compiled module does.
    launch_error: int = 0
    load_error: int = 0
    has_watchdog: bool = False
    # Held by another process in exclusive mode.
    busy_devices: tuple = ()
    # Added to `Device.seconds` for each context made.
    context_seconds: float = 0.0
    checks_races: bool = True


@dataclass
class Function:
    name: str
    module: dict
    resources: Resources
    device: int
    dynamic_shared: int = DEFAULT_SHARED

    @cached_property
    def kernel(self):
        return PtxKernel(self.module, self.name)


@dataclass
class Event:
    seconds: float = 0.0


@dataclass
class Device:
    hardware: Hardware
    current: int = 0
    launches: list = field(default_factory=list)  # (kernel, device, blocks, threads, shared)
    downloads: list = field(default_factory=list)  # sizes in bytes
    uploads: list = field(default_factory=list)
    streams: set = field(default_factory=set)  # on which kernels were launched or copies made
    allocations: dict = field(default_factory=dict)
    handles: list = field(default_factory=lambda: [None])
    arrays: Arrays = field(default_factory=Arrays)
    contexts: set = field(default_factory=set)  # the devices that have been opened
    seconds: float = 0.0
    process: int | None = None  # the one that started CUDA

    def getDeviceCount(self):
        self.process = self.process or os.getpid()
        if self.process != os.getpid():
            raise _runtime_error(NOT_INITIALISED)
        if status := self.hardware.start_error or (0 if self.hardware.devices else 100):
            raise _runtime_error(status)
        return self.hardware.devices

    def getDevice(self):
        return self.current

    def setDevice(self, number):
        if not 0 <= number < self.getDeviceCount():
            raise _runtime_error(INVALID_DEVICE)
        self._open(number)  # as since CUDA 12
        self.current = number

    def ctxGetCurrent(self):
        return self.current + 1 if self.current in self.contexts else 0

    def driverGetVersion(self):
        return self.hardware.driver_version

    def deviceGetAttribute(self, attribute, number):
        hardware = self.hardware
        return {
            1: hardware.threads_per_block,
            5: hardware.blocks_per_grid,
            8: DEFAULT_SHARED,
            12: hardware.registers_per_block,
            16: hardware.multiprocessors,
            17: hardware.has_watchdog,
            39: hardware.threads_per_multiprocessor,
            75: hardware.architecture // 10,
            76: hardware.architecture % 10,
            97: hardware.opt_in_shared,
        }.get(attribute, 0)

    def getDeviceProperties(self, number):
        return {"name": b"Simulated GPU", "totalGlobalMem": self.hardware.memory}

    def memGetInfo(self):
        self._open(self.current)
        return self.hardware.memory - sum(self.allocations.values()), self.hardware.memory

    def malloc(self, size):
        if size > self.memGetInfo()[0] - self.hardware.stolen_memory:
            raise _runtime_error(OUT_OF_MEMORY)
        pointer = libc.malloc(size)
        ctypes.memset(pointer, 0xA5, size)
        self.allocations[pointer] = size
        return pointer

    def free(self, pointer):
        del self.allocations[pointer]
        libc.free(pointer)

    def hostAlloc(self, size, flags):
        return libc.malloc(size)

    def freeHost(self, pointer):
        libc.free(pointer)

    def pointerGetMemoryType(self, pointer):
        return 2 if self._on_device(pointer, 1) else 0

    def memcpy(self, target, source, size, kind, stream=0):
        if not self._on_device(target if kind == HOST_TO_DEVICE else source, size):
            raise _runtime_error(INVALID_VALUE)
        if kind == DEVICE_TO_HOST:
            self.downloads.append(size)
        else:
            self.uploads.append(size)
        self.streams.add(stream)
        ctypes.memmove(target, source, size)

    def memset(self, target, value, size, stream=0):
        if not self._on_device(target, size):
            raise _runtime_error(INVALID_VALUE)
        self.streams.add(stream)
        ctypes.memset(target, value, size)

    memcpyAsync = memcpy
    memsetAsync = memset

    def streamCreateWithFlags(self, flags=0, priority=0):
        return STREAM_HANDLES + self._handle(None)

    streamCreate = streamCreateWithPriority = streamCreateWithFlags

    def eventCreateWithFlags(self, flags=0):
        return self._handle(Event())

    eventCreate = eventCreateWithFlags

    def eventRecord(self, event, stream):
        self.handles[event].seconds = time.perf_counter()

    def eventElapsedTime(self, start, end):
        """In milliseconds of the interpreter, which say nothing of a GPU's."""
        return 1000 * (self.handles[end].seconds - self.handles[start].seconds)

    def moduleLoadData(self, image):
        if self.hardware.load_error:
            raise _driver_error(self.hardware.load_error)
        cubin, ptx = compiler_hook.split(image)
        return self._handle((cubin, parse(ptx)))

    def moduleGetFunction(self, module, name):
        cubin, functions = self.handles[module]
        return self._handle(Function(name, functions, resources(cubin, name), self.current))

    def occupancyMaxActiveBlocksPerMultiprocessor(self, handle, threads, shared):
        by_registers = self._warps_in_registers(self.handles[handle]) // -(-threads // 32)
        return min(by_registers, self.hardware.opt_in_shared // max(shared, 1), MAX_RESIDENT_BLOCKS)

    def funcGetAttribute(self, attribute, handle):
        function = self.handles[handle]
        return {
            0: self._max_threads(function),
            1: function.resources.static_shared,
            3: function.resources.stack_bytes,
            4: function.resources.registers,
            8: function.dynamic_shared,
        }[attribute]

    def funcSetAttribute(self, handle, attribute, value):
        function = self.handles[handle]
        if attribute != 8 or value + function.resources.static_shared > self.hardware.opt_in_shared:
            raise _driver_error(INVALID_VALUE)
        function.dynamic_shared = value

    def launchKernel(self, handle, blocks, gy, gz, threads, by, bz, shared, stream, values, extra):
        function = self.handles[handle]
        hardware = self.hardware
        if (
            (gy, gz, by, bz) != (1, 1, 1, 1)
            or function.device != self.current
            or not 1 <= blocks <= hardware.blocks_per_grid
            or not 1 <= threads <= hardware.threads_per_block
            or shared > min(function.dynamic_shared, hardware.opt_in_shared)
        ):
            raise _driver_error(INVALID_VALUE)
        if threads > self._max_threads(function):
            raise _driver_error(OUT_OF_RESOURCES)
        resident = hardware.multiprocessors * hardware.threads_per_multiprocessor
        room = self.memGetInfo()[0] - hardware.stolen_memory
        if function.resources.stack_bytes * resident > room:
            raise _driver_error(OUT_OF_MEMORY)
        if hardware.launch_error:
            raise _driver_error(hardware.launch_error)
        self.launches.append((function.name, self.current, blocks, threads, shared))
        self.streams.add(stream)
        sizes = function.kernel.parameter_sizes
        pointers = (ctypes.c_void_p * len(sizes)).from_address(values)
        arguments = list(map(ctypes.string_at, pointers, sizes))
        function.kernel.launch(arguments, self.arrays, blocks, threads, shared)

    def executed_lines(self):
        """Map each source line of the loaded kernels to whether it has run."""
        lines = {}
        for function in self.handles:
            if isinstance(function, Function):
                kernel = function.kernel
                for statement, runs in zip(
                    kernel.assembly.statements, kernel.tallies[:, 0], strict=True
                ):
                    for line in statement.source if statement else ():
                        lines[line] = lines.get(line, False) or bool(runs)
        return lines

    def _open(self, number):
        if number in self.hardware.busy_devices:
            raise _runtime_error(DEVICE_BUSY)
        if number not in self.contexts:
            self.seconds += self.hardware.context_seconds
        self.contexts.add(number)

    def _warps_in_registers(self, function):
        """Registers go to whole warps, 8 a thread at a time."""
        return self.hardware.registers_per_block // (256 * -(-function.resources.registers // 8))

    def _max_threads(self, function):
        return min(32 * self._warps_in_registers(function), self.hardware.threads_per_block)

    def _on_device(self, pointer, size):
        blocks = list(self.allocations.items())
        return any(start <= pointer and pointer + size <= start + room for start, room in blocks)

    def _handle(self, thing):
        self.handles.append(thing)
        return len(self.handles) - 1


def _runtime_error(status):
    return sys.modules["cupy_backends.cuda.api.runtime"].CUDARuntimeError(status)


def _driver_error(status):
    # The real constructor asks the missing driver for the error's name.
    kind = sys.modules["cupy_backends.cuda.api.driver"].CUDADriverError
    error = kind.__new__(kind)
    error.status = status
    error.args = (f"CUDA driver error {status}",)
    return error


def install(hardware):
    assert "cupy" not in sys.modules, "the device must exist before CuPy is imported"
    if not hardware.has_nvrtc:
        _hide_nvrtc()
    from cupy_backends.cuda.api import driver, runtime

    device = Device(hardware, arrays=Arrays(hardware.checks_races))
    handlers = {
        (module, name): getattr(device, name)
        for module in (runtime, driver)
        for name in module.__pyx_capi__
        if not name.startswith("_") and hasattr(Device, name)
    }
    waits = "_ensure_context deviceSynchronize streamSynchronize eventSynchronize"
    for name in (
        *waits.split(),
        "eventDestroy",
        "streamDestroy",
        "streamIsCapturing",
        "eventQuery",
    ):
        handlers[runtime, name] = lambda *_: 0
    handlers[driver, "moduleUnload"] = lambda *_: None
    redirect(handlers)

    import cupy

    compiler_hook.install(cupy)
    cupy.cuda.set_allocator(
        partial(_exact_allocation, cupy, device, cupy.get_default_memory_pool().malloc)
    )

    class ExactPool(cupy.cuda.MemoryPool):
        def malloc(self, size):
            return _exact_allocation(cupy, device, super().malloc, size)

    cupy.cuda.MemoryPool = ExactPool
    return device


def _exact_allocation(cupy, device, malloc, size):
    """From a pool of CuPy's, whose large blocks would hide an overrun from one array to the next."""
    block = malloc(size and size + 1)
    if not size:
        return block
    device.arrays.add(block.ptr, size)
    owner = _Owner(block, device.arrays)
    return cupy.cuda.MemoryPointer(
        cupy.cuda.UnownedMemory(block.ptr, size, owner, device.current), 0
    )


@dataclass
class _Owner:
    block: object
    arrays: Arrays

    def __del__(self):
        self.arrays.remove(self.block.ptr)


def _hide_nvrtc():
    from cuda import pathfinder

    load = pathfinder.load_nvidia_dynamic_lib

    def load_all_but_nvrtc(name):
        if name == "nvrtc":
            raise pathfinder.DynamicLibNotFoundError('Failure finding "libnvrtc.so"')
        return load(name)

    pathfinder.load_nvidia_dynamic_lib = load_all_but_nvrtc
