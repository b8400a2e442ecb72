"""Redirecting CuPy's Cython calls to Python. This is private API, pinned to CuPy 14.2.0.

Cython modules call each other through capsules named by their C signatures. Each capsule is
pointed at a generated C function and not at a ctypes callback, which could not raise.
"""

import atexit
import ctypes
import re

from simulated_device.toolchain import build

PRELUDE = """
#include <cstddef>
#include <cstdint>
struct PyObject;
extern "C" {
PyObject* PyObject_CallFunction(PyObject*, const char*, ...);
PyObject* Py_BuildValue(const char*, ...);
long long PyLong_AsLongLong(PyObject*);
double PyFloat_AsDouble(PyObject*);
void Py_DecRef(PyObject*);
PyObject* handlers[64];
int exiting;  // destructors still call in while Python shuts down
}
static long long number(PyObject* result, long long on_error) {
    if (!result) return on_error;
    const long long value = PyLong_AsLongLong(result);
    Py_DecRef(result);
    return value;
}
static double real(PyObject* result) {
    if (!result) return 0;
    const double value = PyFloat_AsDouble(result);
    Py_DecRef(result);
    return value;
}
"""
_keep_alive = []


def redirect(handlers):
    """handlers: {(module, function name): callable}"""
    capsules = [module.__pyx_capi__[name] for module, name in handlers]
    signatures = [repr(capsule).split('"')[1] for capsule in capsules]
    shims = "".join(_shim(index, signature) for index, signature in enumerate(signatures))
    library = build(PRELUDE + shims, "-O1", loader=ctypes.PyDLL)
    table = (ctypes.c_void_p * 64).in_dll(library, "handlers")
    set_pointer = ctypes.pythonapi.PyCapsule_SetPointer
    set_pointer.argtypes = (ctypes.py_object, ctypes.c_void_p)
    for index, ((module, name), handler) in enumerate(handlers.items()):
        _keep_alive.append(handler)
        table[index] = id(handler)
        set_pointer(capsules[index], ctypes.cast(library[f"shim{index}"], ctypes.c_void_p))
        setattr(module, name, handler)
    atexit.register(setattr, ctypes.c_int.in_dll(library, "exiting"), "value", 1)


def _shim(index, signature):
    result, parameters = re.fullmatch(r"(.*?) ?\((.*)\)", signature).groups()
    types = [p for p in parameters.split(", ") if p != "void" and "skip_dispatch" not in p]
    declared = ", ".join(f"{kind} a{i}" for i, kind in enumerate(types))
    codes = "".join("O" if "*" in kind else "L" for kind in types)
    values = "".join(f", a{i}" if "*" in k else f", (long long)a{i}" for i, k in enumerate(types))
    call = f'PyObject_CallFunction(handlers[{index}], "({codes})"{values})'
    if "*" in result:
        body = f'exiting ? Py_BuildValue("") : {call}'
    elif result == "float":
        body = f"real({call})"
    else:
        body = f"exiting ? 0 : number({call}, {-1 if result == 'int' else 0})"
    return f'extern "C" {result} shim{index}({declared}) {{ return {body}; }}\n'
