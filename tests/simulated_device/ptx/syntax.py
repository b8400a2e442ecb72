"""PTX text as functions and statements."""

import re
from dataclasses import dataclass, field

FUNCTION = re.compile(
    r"^(?:\.visible )?\.(entry|func)\s+(?:\([^)]*\)\s*)?(\w+)\(([^)]*)\)[^{;]*\{(.*?)^\}$",
    re.M | re.S,
)
VARIABLE = r"(?:\.align (\d+) )?\.[usbf](\d+)\s+(?:\.ptr[.\w ]*? \d+ )?(\w+)(?:\[(\d*)\])?"
LOCATION = re.compile(r"\.loc\s+(\d+ \d+ \d+)(?:.*inlined_at (\d+ \d+ \d+))?")
PIECE = re.compile(r"\.loc[^\n]*|\$?\w+:|[^\s{};][^;]*")
STATEMENT = re.compile(r"(?:@(!?)(\S+)\s+)?(\S+)\s*(.*)", re.S)
OPERAND = re.compile(r"\{[^}]*\}|\([^)]*\)|[^,\s]+")


@dataclass(frozen=True)
class Statement:
    opcode: str
    operands: list
    guard: str | None
    negated: bool
    source: tuple  # "file:line", then each place that it was inlined at


@dataclass
class Layout:
    """Where the variables of one state space lie."""

    offsets: dict = field(default_factory=dict)
    sizes: dict = field(default_factory=dict)
    bytes: int = 0

    @classmethod
    def of(cls, space, text):
        layout = cls()
        found = re.findall(rf"\.{space}\s+{VARIABLE}", text)
        # Dynamic shared memory has no length, and lies after the rest.
        dynamic = set(re.findall(r"(\w+)\[\]", text))
        for align, bits, name, count in sorted(found, key=lambda parts: parts[2] in dynamic):
            layout.offsets[name] = layout.bytes + -layout.bytes % int(align or int(bits) // 8)
            layout.sizes[name] = 0 if name in dynamic else int(bits) // 8 * int(count or 1)
            layout.bytes = layout.offsets[name] + layout.sizes[name]
        return layout


@dataclass
class Function:
    name: str
    is_kernel: bool
    parameters: Layout
    locals: Layout
    shared: Layout
    statements: list = field(default_factory=list)
    labels: dict = field(default_factory=dict)


def parse(text):
    """{name: Function}"""
    files = dict(re.findall(r'\.file\s+(\d+) "(?:.*kernels/)?(.*?)"', text))
    text = re.sub(r"//.*", "", text)
    outer_shared = "".join(re.findall(r"^(?:\.extern )?\.shared .*\n", text, re.M))
    functions = {}
    for kind, name, parameters, body in FUNCTION.findall(text):
        function = functions[name] = Function(
            name,
            kind == "entry",
            Layout.of("param", parameters),
            Layout.of("local", body),
            Layout.of("shared", body + outer_shared),
        )
        _read_body(function, body, files)
    return functions


def _read_body(function, body, files):
    source = ()
    inlined = {}
    for piece in PIECE.findall(body):
        if location := LOCATION.match(piece):
            here, caller = location.groups()
            file, line, _ = here.split()
            if line != "0":
                source = inlined[here] = (f"{files[file]}:{line}", *inlined.get(caller, ()))
        elif piece.endswith(":"):
            function.labels[piece[:-1]] = len(function.statements)
        elif not piece.startswith("."):
            negated, guard, opcode, operands = STATEMENT.match(piece).groups()
            function.statements.append(
                Statement(opcode, OPERAND.findall(operands), guard, bool(negated), source)
            )
