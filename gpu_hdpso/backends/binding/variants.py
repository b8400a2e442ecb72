"""Put together the source of a program for one variant, with a user's code if there is any."""

import re
from typing import NamedTuple

from gpu_hdpso.backends.binding.programs import program_source
from gpu_hdpso.errors import InputError

ERRORS_SHOWN = 3


class Variant(NamedTuple):
    """The types that a program is compiled for."""

    city_bytes: int
    weights: str  # one of `jobs.WEIGHT_TYPES`
    rules: str = ""  # a RuleSet, in a program that has them


class OwnCode(NamedTuple):
    """A user's source, which follows the program's in the namespace `users`."""

    subject: str  # what a message calls it
    name: str
    source: str
    macro: str  # is defined, so that the program expects the call
    call: str  # the C++ by which the program reaches it

    @property
    def file_name(self) -> str:
        """Its name in characters that every compiler repeats unchanged."""
        return re.sub(r"[^\w .+-]", "_", self.name, flags=re.A)


def variant_source(program: str, variant: Variant | None, own: OwnCode | None = None) -> str:
    if variant is None:
        return program_source(program)
    defines = f"#define CITY u{8 * variant.city_bytes}\n#define WEIGHTS {variant.weights}\n"
    if variant.rules:
        defines += f"#define RULES {variant.rules}\n"
    if own is None:
        return defines + program_source(program)
    return f"{defines}#define {own.macro}\n{program_source(program)}{_wrapped(own)}"


def _wrapped(own: OwnCode) -> str:
    """The call counts as the last line of the user's source, since that causes any error in it."""
    source = own.source.rstrip()
    last_line = source.count("\n") + 1
    call = " ".join(own.call.split())
    opening = f'namespace users {{\n#line 1 "{own.file_name}"\n'
    return f"{opening}{source}\n\n#line {last_line}\n}} {call}\n"


def blame_own_code(own: OwnCode | None, compiler: str, log: str) -> None:
    """Raise InputError with the compiler's own words, if they point at the user's source."""
    if own is None:
        return
    name = re.escape(own.file_name)
    log = re.sub(rf"^({name})\((\d+)\)", r"\1:\2", log, flags=re.M)  # as NVRTC writes a place
    errors = re.findall(rf"^{name}:\d+.*error.*", log, re.M)
    if not errors and (place := re.search(rf"\b{name}:\d+", log)):
        errors = [f"{place[0]}: {error}" for error in re.findall(r"\berror\b.*", log)[:1]]
    if errors:
        quoted = "\n".join(line[:300] for line in list(dict.fromkeys(errors))[:ERRORS_SHOWN])
        raise InputError(f"{compiler} cannot compile {own.subject}:\n{quoted}")
