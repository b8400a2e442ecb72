"""Compute a checksum of a solver's code, by which a resumed sweep notices an edit."""

import ast
import functools
import hashlib
import inspect
import sys
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from gpu_hdpso.resources import PACKAGE

CONSTANTS = (int, float, str, type(None))


def is_users_own(module: ModuleType | None) -> bool:
    """Say whether a module is a file of the user's, as opposed to an installed package."""
    path = Path(getattr(module, "__file__", None) or sys.prefix)
    return not {Path(sys.prefix), Path(sys.base_prefix), PACKAGE} & {path, *path.parents}


def code_digest(solver: Any) -> str:
    """Cover the solver, and the user's own functions, classes and constants that it names. The rest
    of its file plays no part, since that often holds the call of the sweep."""
    text = "\0".join(_parts(solver, set()))
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def _parts(value: Any, seen: set[int]) -> Iterator[str]:
    if isinstance(value, CONSTANTS):
        yield repr(value)
    elif isinstance(value, functools.partial):
        keywords = [part for pair in sorted(value.keywords.items()) for part in pair]
        for part in (value.func, *value.args, *keywords):
            yield from _parts(part, seen)
    elif inspect.ismethod(value):
        yield from _parts(type(value.__self__), seen)
        yield from _parts(value.__func__, seen)
    elif callable(value) and id(value) not in seen:
        seen.add(id(value))
        value = inspect.unwrap(value)
        if not inspect.isfunction(value) and not inspect.isclass(value):
            yield from _parts(type(value), seen)
        elif value.__module__ == "__main__" or is_users_own(sys.modules.get(value.__module__)):
            yield _normalised_source(value)
            for named in _named_by(value):
                yield from _parts(named, seen)


def _normalised_source(value: Any) -> str:
    """Comments and layout play no part. Without a file, the compiled code has to serve."""
    with suppress(OSError, TypeError, SyntaxError):
        if value.__name__ != "<lambda>":  # whose line holds other things too
            return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(value))))
    codes = _with_nested(value.__code__) if inspect.isfunction(value) else ()
    return repr(
        [
            (code.co_code, code.co_names, [c for c in code.co_consts if isinstance(c, CONSTANTS)])
            for code in codes
        ]
    )


def _named_by(value: Any) -> Iterator[Any]:
    if inspect.isclass(value):
        yield from filter(inspect.isfunction, vars(value).values())
        return
    yield from value.__defaults__ or ()
    for cell in value.__closure__ or ():
        with suppress(ValueError):  # it is empty
            yield cell.cell_contents
    names = sorted({name for code in _with_nested(value.__code__) for name in code.co_names})
    for found in (value.__globals__[name] for name in names if name in value.__globals__):
        if inspect.ismodule(found) and is_users_own(found):
            yield from (vars(found)[name] for name in names if name in vars(found))
        else:
            yield found


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)
