"""This module puts together the source of a program for one variant, with a user's mutation if
there is one."""

import re

from gpu_hdpso.backends.binding.jobs import Variant
from gpu_hdpso.backends.binding.programs import program_source
from gpu_hdpso.errors import InputError
from gpu_hdpso.search.mutation import Mutation

ERRORS_SHOWN = 3
CALL = """
template <class City, class Weights>
DEVICE void own_mutation(const SwarmJob& job, Swarm<City> swarm, RandomStream rng, int cities) {{
    OwnParticle<City, Weights, Parameters> particle({{{values}}}, job, swarm, rng, cities);
    users::mutate(particle);
}}"""


def variant_source(program: str, variant: Variant | None, mutation: Mutation | None = None) -> str:
    if variant is None:
        return program_source(program)
    defines = f"#define CITY u{8 * variant.city_bytes}\n#define WEIGHTS {variant.weights}\n"
    if mutation is None:
        return defines + program_source(program)
    return f"{defines}#define OWN_MUTATION\n{program_source(program)}{_wrapped(mutation)}"


def _wrapped(mutation: Mutation) -> str:
    """A namespace keeps the user's names apart from the kernels'. What follows the user's source
    counts as its last line, since any error there is caused by that source."""
    kinds = {name: parameter.kind for name, parameter in mutation.declarations.items()}
    members = "".join(f"const {kind} {name}; " for name, kind in kinds.items())
    values = ", ".join(f"({kind})job.parameters[{i}]" for i, kind in enumerate(kinds.values()))
    ending = f"}} struct Parameters {{ {members}}}; {CALL.format(values=values)}"
    source = mutation.source.rstrip()
    last_line = source.count("\n") + 1
    return "\n".join(
        [
            f'namespace users {{\n#line 1 "{_file_name(mutation)}"\n{source}\n',
            f"#line {last_line}",
            " ".join(ending.split()) + "\n",
        ]
    )


def _file_name(mutation: Mutation) -> str:
    """Gives the mutation's name in characters that every compiler repeats unchanged."""
    return re.sub(r"[^\w .+-]", "_", mutation.name, flags=re.A)


def blame_mutation(mutation: Mutation | None, compiler: str, log: str) -> None:
    """Raises InputError with the compiler's own words, if they point at the mutation's source."""
    if mutation is None:
        return
    name = re.escape(_file_name(mutation))
    log = re.sub(rf"^({name})\((\d+)\)", r"\1:\2", log, flags=re.M)  # as NVRTC writes a place
    errors = re.findall(rf"^{name}:\d+.*error.*", log, re.M)
    if not errors and (place := re.search(rf"\b{name}:\d+", log)):
        errors = [f"{place[0]}: {error}" for error in re.findall(r"\berror\b.*", log)[:1]]
    if errors:
        quoted = "\n".join(line[:300] for line in list(dict.fromkeys(errors))[:ERRORS_SHOWN])
        raise InputError(f"{compiler} cannot compile the mutation:\n{quoted}")
