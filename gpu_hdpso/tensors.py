"""Take arrays from CuPy, torch and JAX, and give them back. A library is never imported unless the
caller has used it."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

DLPACK_GPU_MEMORY = (2, 13)  # CUDA's plain and managed memory


def library_of(values: Any) -> str | None:
    """Give "cupy", "torch" or "jax" for one of their arrays."""
    for library, kind in (("cupy", "ndarray"), ("torch", "Tensor"), ("jax", "Array")):
        if isinstance(values, getattr(sys.modules.get(library), kind, ())):
            return library
    return None


def gpu_of(values: Any) -> int | None:
    """Give the number of the CUDA device that holds an array."""
    # The libraries raise various errors for a device that DLPack does not know, or for several.
    with suppress(AttributeError, BufferError, ValueError, RuntimeError):
        kind, number = values.__dlpack_device__()
        return int(number) if kind in DLPACK_GPU_MEMORY else None
    return None


def on_host(values: Any) -> Any:
    """Give another library's array as NumPy's. Anything else stays."""
    if isinstance(values, Mapping):  # a TensorDict has a tensor's methods too
        return values
    if hasattr(values, "detach") and hasattr(values, "cpu"):
        tensor = values.detach().cpu()
        try:
            return tensor.numpy()
        except TypeError:  # NumPy has no bfloat16
            return tensor.double().numpy()
    if isinstance(values, list | tuple):
        return list(map(on_host, values)) if _holds_tensors(values) else values
    if is_cupy(values):
        return values.get()
    if not hasattr(type(values), "__dlpack__") or isinstance(values, np.ndarray):
        return values
    if library_of(values) == "jax":
        array = np.asarray(values)
        return array if array.dtype.kind != "V" else array.astype(np.float32)  # as bfloat16
    if hasattr(values, "__array__"):
        return values
    return np.from_dlpack(values) if gpu_of(values) is None else as_cupy(values).get()


def _holds_tensors(values: Any) -> bool:
    while isinstance(values, list | tuple) and values:
        values = values[-1]
    return hasattr(values, "detach")


def is_cupy(values: Any) -> bool:
    return hasattr(type(values), "__cuda_array_interface__") and hasattr(values, "get")


def as_cupy(values: Any) -> Any:
    """View an array on a GPU without a copy. By DLPack's rules, CuPy's current stream then waits
    for the work that is queued on the owner's."""
    import cupy

    if isinstance(values, cupy.ndarray):
        return values
    return cupy.from_dlpack(values.detach() if hasattr(values, "detach") else values)


def converted(values: Any, type_name: str) -> Any:
    """Give an array another type, in its own library and on its own device."""
    if library_of(values) == "torch":
        return values.to(getattr(sys.modules["torch"], type_name))
    return values.astype(type_name)


@dataclass(frozen=True)
class Destination:
    """The library and the device in which a caller keeps its arrays."""

    library: str = "numpy"
    device: Any = None

    @classmethod
    def of(cls, values: Any) -> "Destination":
        """Any other library's array on a GPU is answered with CuPy's, which it can take. Of a dict
        or a list of arrays, the first counts."""
        if isinstance(values, Mapping):
            values = list(values.values())
        if isinstance(values, list | tuple) and values:
            values = values[0]
        library = library_of(values)
        if library == "torch":
            return cls(library, str(values.device))
        if library == "jax":
            device = min(values.devices(), key=lambda one: one.id)
            return cls(library, (device.platform, device.id))
        gpu = gpu_of(values)
        return cls() if gpu is None else cls("cupy", gpu)

    def take(self, array: Any) -> Any:
        """Hand over an array of NumPy or CuPy. It is copied only if it is on another device."""
        if self.library == "torch":
            import torch

            tensor = torch.from_dlpack(array)
            lacks_doubles = self.device.startswith("mps") and tensor.dtype == torch.float64
            return (tensor.float() if lacks_doubles else tensor).to(self.device)
        if self.library == "jax":
            import jax

            platform, number = self.device
            (device,) = (one for one in jax.devices(platform) if one.id == number)
            return jax.device_put(
                jax.dlpack.from_dlpack(array) if is_cupy(array) else array, device
            )
        if self.library == "numpy":
            return on_host(array)
        if gpu_of(array) == self.device:
            return array
        import cupy

        with cupy.cuda.Device(self.device):
            return cupy.asarray(on_host(array))
