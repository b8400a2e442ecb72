"""A kernel's statements, and those of the functions that it calls, as the engine's instructions."""

import re

import numpy as np

from simulated_device.ptx.costs import cost
from simulated_device.ptx.flow import post_dominators

# These three follow engine/warp.hpp and engine/memory.hpp.
INSTRUCTION = np.dtype(
    [
        ("run", "u8"),
        ("operands", "i4", 6),
        *((name, "i4") for name in ("outputs", "guard", "guard_flip", "space", "elements")),
        *((name, "i4") for name in ("offset", "jump", "rejoin", "unit", "is_jumped_to")),
        ("machine_instructions", "f4"),
    ],
    align=True,
)
SPECIAL_REGISTERS = ("", "%tid.x", "%ctaid.x", "%ntid.x", "%nctaid.x", "%laneid")
SPACES = ("", "global", "shared", "local", "param")

ACCESS = re.compile(r"(ld|st|atom)(?:\.(global|shared|local|param))?(\.nc)?(?:\.v[24])?(\..*)")
# Calls pass scalars in registers, which caller and callee name differently.
PASSED = re.compile(r"(?:\w+_)?(param|retval)_?(\d+)")
GARBAGE = 0xA5A5A5A5A5A5A5A5


class UnknownInstruction(Exception):
    pass


class Assembly:
    """`code` and `statements` are parallel. The kernel runs from `entry` to `exit`."""

    def __init__(self, functions, name, handler):
        self.functions = functions
        self.kernel = functions[name]
        self.handler = handler
        self.numbers = {name: number for number, name in enumerate(SPECIAL_REGISTERS)}
        self.initial_registers = [0] * len(SPECIAL_REGISTERS)
        self.statements = []
        self.rows = []
        self.spans = {}
        self.entry, self.exit = self._add_function(self.kernel)
        self.code = np.zeros(len(self.rows), INSTRUCTION)
        for field in INSTRUCTION.names:
            blank = [0] * 6 if field == "operands" else 0
            self.code[field] = [row.get(field, blank) for row in self.rows]

    def _add_function(self, function):
        for statement in function.statements:
            if statement.opcode.startswith("call") and _callee(statement) not in self.spans:
                self._add_function(self.functions[_callee(statement)])
        first = len(self.rows)
        count = len(function.statements)
        successors = [_successors(function, index) for index in range(count)]
        rejoins = post_dominators(successors)
        labelled = set(function.labels.values())
        for index, statement in enumerate(function.statements):
            try:
                row = self._encode(function, statement)
            except UnknownInstruction as error:
                text = f"{statement.opcode} {', '.join(statement.operands)}"
                place = " < ".join(statement.source) or function.name
                raise UnknownInstruction(f"{error} is not simulated: `{text}` at {place}") from None
            row.setdefault("jump", first + successors[index][0])
            row.setdefault("rejoin", first + rejoins[index])
            row["is_jumped_to"] = index in labelled
            self.rows.append(row)
        # A spare row, so that one function's end is not the next one's beginning.
        self.rows.append({})
        self.statements += [*function.statements, None]
        self.spans[function.name] = first, first + count
        return self.spans[function.name]

    def _encode(self, function, statement):
        opcode = statement.opcode
        operands = statement.operands
        row = {}
        row["machine_instructions"], row["unit"] = cost(opcode)
        outputs, inputs = (_names(operands[0]), operands[1:]) if operands else ([], [])
        if access := ACCESS.fullmatch(opcode):
            opcode, outputs, inputs = self._access(function, access, operands, row)
        elif opcode.startswith("call"):
            row["jump"], row["rejoin"] = self.spans[_callee(statement)]
            outputs = []
            inputs = []
        elif opcode.startswith(("bra", "bar")):
            outputs = []
            inputs = operands if opcode.startswith("bar") else []
        elif opcode.startswith("shfl"):
            outputs = [*outputs, "_"][:2]
        elif opcode.startswith("mov") and len(outputs) + len(_names(inputs[0])) == 3:
            inputs = _names(inputs[0])
            opcode = opcode.replace("mov", "pack" if len(inputs) == 2 else "unpack")
        elif len(outputs) > 1 or (opcode.startswith("mov") and len(_names(inputs[0])) > 1):
            raise UnknownInstruction("this form")
        elif opcode.endswith(".pred"):
            inputs = ["-1" if name == "1" else name for name in inputs]  # true in every lane
        row["run"] = self.handler(opcode.encode())
        if not row["run"]:
            raise UnknownInstruction("this instruction")
        numbers = [self._register(function, name) for name in (*outputs, *inputs)]
        row |= {"operands": numbers + [0] * (6 - len(numbers)), "outputs": len(outputs)}
        if statement.guard:
            row["guard"] = self._register(function, statement.guard)
            row["guard_flip"] = -statement.negated
        return row

    def _access(self, function, access, operands, row):
        kind, space, read_only, rest = access.groups(default="")
        is_store = kind == "st"
        base, _, offset = operands[not is_store].strip("[]").partition("+")
        values = _names(operands[is_store])
        row |= {"space": SPACES.index(space), "elements": len(values), "offset": int(offset or 0)}
        passed = PASSED.fullmatch(base)
        if space == "param" and passed and base not in self.kernel.parameters.offsets:
            if row["offset"] or len(values) > 1:
                raise UnknownInstruction("passing a struct")
            slot = ["@" + "".join(passed.groups())]
            move = "mov.f64" if rest == ".f64" else f"cvt{rest}{rest}"
            return (move, slot, values) if is_store else (move, values, slot)
        if is_store:
            return kind + rest, [], [base, *values]
        return kind + read_only + rest, values, [base, *operands[2:]]

    def _register(self, function, name):
        spaces = (function.parameters, function.locals, function.shared)
        value = next((space.offsets[name] for space in spaces if name in space.offsets), None)
        if value is not None and not function.is_kernel:
            raise UnknownInstruction("a variable of a called function")
        if re.fullmatch(r"0[dD]\w{16}", name):
            value = int(name[2:], 16)
        elif re.match(r"-?\d", name):
            value = int(name.rstrip("U"), 0) % 2**64
        if value is not None:
            key = value
        elif name in SPECIAL_REGISTERS or name.startswith("@"):
            key = name
        elif re.fullmatch(r"%[a-z]{1,2}\d+|%SPL?|%tmp|_|[a-z]{1,4}\d?", name):
            key = function.name, name
        else:
            raise UnknownInstruction(f"the operand {name}")
        if key not in self.numbers:
            self.numbers[key] = len(self.initial_registers)
            self.initial_registers.append(GARBAGE if value is None else value)
        return self.numbers[key]


def _names(operand):
    return re.findall(r"[^{},|\s]+", operand)


def _callee(statement):
    return next(operand for operand in statement.operands if not operand.startswith("("))


def _successors(function, index):
    """Where a statement jumps to, if it does, and then where it falls to."""
    statement = function.statements[index]
    if statement.opcode == "ret":
        target = len(function.statements)
    elif statement.opcode in ("bra", "bra.uni"):
        target = function.labels[statement.operands[0]]
    else:
        return (index + 1,)
    return (target, index + 1) if statement.guard else (target,)
