"""The most stack that an image can use, from its machine code. configure.py runs this.

Every path of every function is followed, whether or not a run can take it. A call through a pointer
may reach any function whose address the image holds, so link with `--emit-relocs`. The deepest
interrupt comes on top of the deepest path, and so does each one that lets others in; the code must
keep those from interrupting themselves. What cannot be followed raises UnboundedError.
"""

import re
import subprocess
from typing import NamedTuple

from elftools.elf.elffile import ELFFile

_LINE = re.compile(r"^ *([0-9a-f]+):\t([0-9a-f ]+)\t(\S+)[ \t]*([^;@\n]*)(.*)", re.MULTILINE)
_DEEPEST_FRAME = 100_000  # more than any chip has: a loop that pushes


class UnboundedError(Exception):
    """The image does something whose use of the stack is unknown."""


class Instruction(NamedTuple):
    address: int
    after: int  # the next one's address
    name: str
    operands: list[str]
    target: int | None  # the address that the disassembler names beside it


class State(NamedTuple):
    """A point on a path through a function, with `depth` bytes of its own on the stack."""

    address: int
    depth: int = 0
    copy: tuple[int, int] | None = None  # an AVR's copy of the pointer: a register, and its depth
    pushed: tuple[int, int] | None = None  # a copy in Y on the stack: where it lies, and its depth


class Use(NamedTuple):
    """The stack that a function and its callees can take."""

    size: int
    path: tuple[str, ...]  # the deepest one: each function, with its own bytes
    lets_interrupts_in: bool


class Bound(NamedTuple):
    size: int
    spare: int  # of the RAM that static data leaves
    path: str


class Image:
    """Walks an image's code. A subclass knows one instruction set."""

    def __init__(self, elf, listing):
        self.elf = elf
        self.symbols = {each.name: each["st_value"] for each in self._symbol_table().iter_symbols()}
        labels = re.findall(r"^([0-9a-f]+) <(.*)>:$", listing, re.MULTILINE)
        self.labels = {int(address, 16): name for address, name in labels}
        self.code = {each.address: each for each in map(_instruction, _LINE.findall(listing))}
        self._uses = {}

    def use(self, function):
        if function not in self._uses:
            self._uses[function] = None
            self._uses[function] = self._walk(function)
        if self._uses[function] is None:
            raise UnboundedError(f"{self.name(function)} is recursive")
        return self._uses[function]

    def name(self, address):
        label = self.labels[max(start for start in self.labels if start <= address)]
        return re.sub(r"\(anonymous namespace\)::|[(<].*| \[clone.*", "", label).split()[-1]

    def refuse(self, instruction, why):
        text = f"{instruction.name} {', '.join(instruction.operands)}".strip()
        raise UnboundedError(f"`{text}` in {self.name(instruction.address)} {why}")

    def pointed_to(self, instruction):
        """The functions that a call through a pointer may reach."""
        functions = {
            each["st_value"] & ~1
            for each in self._symbol_table().iter_symbols()
            if each["st_info"]["type"] == "STT_FUNC"
        }
        targets = functions & set(self.addresses_held()) - set(self.handlers()) - {self.entry()}
        return sorted(targets) or self.refuse(instruction, "calls no function that is known")

    def relocations(self, *kinds):
        """The place and the value of each address of these kinds that the linker filled in."""
        for name in (".rela.text", ".rela.data", ".rel.text", ".rel.data"):
            section = self.elf.get_section_by_name(name)
            for each in section.iter_relocations() if section else ():
                if each["r_info_type"] in kinds:
                    value = self._symbol_table().get_symbol(each["r_info_sym"])["st_value"]
                    yield each["r_offset"], value + each.entry.get("r_addend", 0)

    def _symbol_table(self):
        return self.elf.get_section_by_name(".symtab")

    def _walk(self, function):
        name, waiting, seen = self.name(function), [State(function)], set()
        size, path, lets_in = 0, (f"{name} 0",), False
        while waiting:
            state = waiting.pop()
            if state in seen:
                continue
            seen.add(state)
            if state.address not in self.code:
                raise UnboundedError(f"{name} runs into something that is not code")
            instruction = self.code[state.address]
            if not 0 <= state.depth < _DEEPEST_FRAME:
                self.refuse(instruction, "is on a path that does not balance the stack")
            lets_in |= instruction.name == "sei"
            following, callees = self.step(instruction, state)
            if state.depth > size:
                size, path = state.depth, (f"{name} {state.depth}",)
            for callee in map(self.use, callees):
                lets_in |= callee.lets_interrupts_in
                own = state.depth + self.call_bytes
                if own + callee.size > size:
                    size, path = own + callee.size, (f"{name} {own}", *callee.path)
            waiting += following
        return Use(size, path, lets_in)

    def leave(self, instruction, depth):
        """What follows a return: nothing."""
        if depth:
            self.refuse(instruction, f"returns with {depth} bytes on the stack")
        return []


class Avr(Image):
    _SP_LOW, _SP_HIGH = "0x3d", "0x3e"
    _SKIPS = ("cpse", "sbic", "sbis", "sbrc", "sbrs")
    _ONLY_READ = ("bst", "cp", "cpc", "cpi", "mul", "muls", "mulsu", "push", *_SKIPS)
    _CODE_POINTERS = (5, 12, 13, 14, 15, 16, 17, 24, 25)  # R_AVR_16_PM, *_LDI_PM* and *_LDI_GS
    _Y, _SAVED_REGISTERS = 28, 18

    def __init__(self, elf, listing):
        super().__init__(elf, listing)
        wide = elf["e_flags"] & 0x7F == 6  # an avr6 chip, with over 128 KB of flash
        self.call_bytes = self.entry_bytes = self.interrupt_bytes = 3 if wide else 2

    def entry(self):
        return self.symbols["main"]

    def handlers(self):
        named = {at for name, at in self.symbols.items() if re.fullmatch(r"__vector_\d+", name)}
        return sorted(named - {0, self.symbols["__bad_interrupt"]})

    def nests(self, handler):
        return self.use(handler).lets_interrupts_in

    def room(self):
        return self.symbols["__stack"] + 1 - (self.symbols["_end"] & 0xFFFF)

    def addresses_held(self):
        return (value for _, value in self.relocations(*self._CODE_POINTERS))

    def step(self, instruction, state):
        """The states that can follow an instruction, and the functions that it can call."""
        name, target = instruction.name, instruction.target
        on = state._replace(address=instruction.after, copy=self._copy(instruction, state))
        if name in ("ret", "reti"):
            return self.leave(instruction, state.depth), []
        if name in ("ijmp", "eijmp"):  # a call that comes last
            return self.leave(instruction, state.depth), self.pointed_to(instruction)
        if name == "rcall" and target == instruction.after:  # makes room for a few variables
            return [on._replace(depth=state.depth + self.call_bytes)], []
        if name in ("call", "rcall", "icall", "eicall"):
            if on.copy and on.copy[0] != self._Y:  # which alone every callee keeps
                on = on._replace(copy=None)
            return [on], self.pointed_to(instruction) if "icall" in name else [target]
        if name in ("jmp", "rjmp"):
            return self._jump(instruction, on), []
        if name.startswith("br") and name != "break":
            return [on, on._replace(address=target)], []
        if name in self._SKIPS:
            return [on, on._replace(address=self.code[instruction.after].after)], []
        if name in ("push", "pop"):
            return [self._push_or_pop(instruction, on)], []
        if name == "out" and instruction.operands[0] in (self._SP_LOW, self._SP_HIGH):
            half = instruction.operands[0] == self._SP_HIGH
            if not on.copy or instruction.operands[1] != f"r{on.copy[0] + half}":
                self.refuse(instruction, "moves the stack by an unknown amount")
            return [on._replace(depth=on.copy[1])], []
        return [on], []

    def _push_or_pop(self, instruction, on):
        """Assembly may borrow Y, if it keeps it on the stack meanwhile."""
        is_y = instruction.operands == [f"r{self._Y}"]
        if instruction.name == "push":
            if is_y and on.copy and on.copy[0] == self._Y:
                on = on._replace(pushed=(on.depth, on.copy[1]))
            return on._replace(depth=on.depth + 1)
        on = on._replace(depth=on.depth - 1)
        if on.pushed and on.pushed[0] == on.depth:
            on = on._replace(copy=(self._Y, on.pushed[1]) if is_y else on.copy, pushed=None)
        return on

    def _jump(self, instruction, on):
        """-mcall-prologues shares the code that saves registers, and the code that returns."""
        label = self.name(instruction.target)
        if instruction.target == 0 or label == "__epilogue_restores__":  # 0 starts again
            return []
        if label != "__prologue_saves__":
            return [on._replace(address=instruction.target)]
        loads = (self.code[instruction.address - back] for back in (8, 6))
        frame = dict(each.operands for each in loads if each.name == "ldi")
        if frame.keys() != {"r26", "r27"}:
            self.refuse(instruction, "makes a frame of an unknown size")
        saved = self._SAVED_REGISTERS - (instruction.target - self.symbols[label]) // 2
        depth = on.depth + saved + int(frame["r26"], 0) + 256 * int(frame["r27"], 0)
        return [on._replace(depth=depth, copy=(self._Y, depth))]

    def _copy(self, instruction, state):
        """Follows the stack pointer into a pair of registers, and through constants added to it."""
        name, operands = instruction.name, instruction.operands
        if name == "in" and operands[1] == self._SP_LOW:
            return int(operands[0][1:]), state.depth
        if state.copy is None or not operands:
            return state.copy
        register, depth = state.copy
        low, high = f"r{register}", f"r{register + 1}"
        pointer = {26: "X", 28: "Y", 30: "Z"}.get(register)
        if f"{pointer}+" in operands or f"-{pointer}" in operands:
            return None
        if operands[0] not in (low, high) or name in self._ONLY_READ:
            return state.copy
        if (name, operands) in (("in", [high, self._SP_HIGH]), ("sbc", [high, "r1"])):
            return state.copy
        weights = {("sbiw", low): 1, ("adiw", low): -1, ("subi", low): 1, ("sbci", high): 256}
        if (name, operands[0]) not in weights:
            return None
        return register, (depth + weights[name, operands[0]] * int(operands[1], 0)) % 2**16


class Thumb(Image):
    call_bytes = entry_bytes = 0  # the return address is in a register
    interrupt_bytes = 36  # eight registers, and a word that may align them
    _ADDRESS = 2  # R_ARM_ABS32
    _MNEMONIC = re.compile(
        r"(blx|bx|bl|b|cbn?z|tb[bh]|push|pop|stmdb|ldmia|ldr|add|sub)w?"
        r"(eq|ne|cs|cc|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?(?:\.[nw])?"
    )

    def entry(self):
        return self.elf["e_entry"] & ~1

    def handlers(self):
        start, end = self.symbols["vectors_start"], self.symbols["vectors_end"]
        listed = {value & ~1 for at, value in self.relocations(self._ADDRESS) if start < at < end}
        return sorted(listed - {self.entry()})

    def nests(self, handler):
        return True  # priorities decide that, and they are not in the code's shape

    def room(self):
        return self.symbols["stack_top"] - self.symbols["bss_end"]

    def addresses_held(self):
        return (value & ~1 for _, value in self.relocations(self._ADDRESS))

    def step(self, instruction, state):
        """The states that can follow an instruction, and the functions that it can call."""
        known = self._MNEMONIC.fullmatch(instruction.name)
        name, condition = known.groups() if known else (instruction.name, None)
        operands = instruction.operands
        skipped = [State(instruction.after, state.depth)] if condition else []
        on = State(instruction.after, state.depth + self._pushed(name, instruction))
        if name in ("bl", "blx"):
            callees = [instruction.target] if name == "bl" else self.pointed_to(instruction)
            returns = on.address not in self.labels and self.code[on.address].name != ".word"
            return [on] if returns else [], callees
        if name in ("b", "cbz", "cbnz"):
            return [
                on._replace(address=instruction.target),
                *(skipped if name == "b" else [on]),
            ], []
        if name == "bx":
            last_call = [] if operands == ["lr"] else self.pointed_to(instruction)
            return self.leave(instruction, on.depth) + skipped, last_call
        writes_pc = operands[:1] == ["pc"] or "pc}" in operands or "{pc}" in operands
        if writes_pc and on.depth < state.depth:
            return self.leave(instruction, on.depth) + skipped, []
        if writes_pc or name in ("tbb", "tbh"):
            self.refuse(instruction, "jumps to an unknown place")
        return [on, *skipped], []

    def _pushed(self, name, instruction):
        operands, text = instruction.operands, ", ".join(instruction.operands)
        if name in ("push", "pop") or (name in ("stmdb", "ldmia") and operands[0] == "sp!"):
            return 4 * len(text[text.index("{") :].split(",")) * (name in ("push", "stmdb") or -1)
        if moved := re.search(r"\[sp, #(-?\d+)\]!|\[sp\], #(-?\d+)", text):
            return -int(moved[1] or moved[2])
        if name in ("add", "sub") and (moved := re.fullmatch(r"sp, (?:sp, )?#(\d+)", text)):
            return int(moved[1]) * (name == "sub" or -1)
        writes_sp = operands[:1] in (["sp"], ["sp!"], ["MSP"])
        if writes_sp and (
            operands[0] == "sp!" or not name.startswith(("stm", "ldm", "str", "cmp"))
        ):
            self.refuse(instruction, "moves the stack by an unknown amount")
        return 0


def _instruction(parts):
    address, code, name, operands, comment = parts
    target = re.search(r"([0-9a-f]+) <", operands + comment) or re.search(r"; 0x?(\w*)", comment)
    return Instruction(
        int(address, 16),
        int(address, 16) + len(code.replace(" ", "")) // 2,
        name,
        [each.strip() for each in operands.split(",") if each.strip()],
        int(target[1] or "0", 16) if target else None,
    )


def bound(path, objdump):
    """The bound of the ELF file at `path`. `objdump` is its toolchain's disassembler."""
    command = [objdump, "--disassemble", "--disassemble-zeroes", "--demangle", str(path)]
    listing = subprocess.check_output(command, text=True)
    with path.open("rb") as file:
        elf = ELFFile(file)
        image = {"EM_AVR": Avr, "EM_ARM": Thumb}[elf["e_machine"]](elf, listing)
        handlers = image.handlers()
        interrupts = [image.use(each) for each in handlers if image.nests(each)]
        closed = [image.use(each) for each in handlers if not image.nests(each)]
        interrupts += [max(closed)] if closed else []
        uses = [image.use(image.entry()), *interrupts]
        size = image.entry_bytes + sum(use.size for use in uses)
        size += image.interrupt_bytes * len(interrupts)
        return Bound(size, image.room() - size, "; then ".join(", ".join(u.path) for u in uses))
