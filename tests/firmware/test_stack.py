"""The bound on the stack, against the frames that the compiler itself reports."""

import runpy
import subprocess

import pytest

from myoedge.boards import facts
from myoedge.boards.build import build
from myoedge.errors import BudgetError
from myoedge.resources import bundled

STACK = runpy.run_path(str(bundled("firmware") / "stack.py"))
EVERY_CHIP = pytest.mark.parametrize("name", ["uno", "mega", "due"])
PRELUDE = """
#define APART extern "C" __attribute__((noinline, noclone, used))
#define FRAME(name, size, then) \\
  APART void name() { volatile char a[size]; a[0] = a[size - 1] = input; then; input = a[0]; }
volatile char input;
#ifdef __AVR__
#include <avr/interrupt.h>
#else
int main();
extern "C" void on_reset() __attribute__((alias("main")));
#endif
"""


@pytest.fixture
def bound(tmp_path):
    """Build a program. Return its bound, and each function's frame by -fstack-usage."""

    def find(name, source, *flags):
        board, elf = facts.board(name), tmp_path / "program.elf"
        (tmp_path / "program.cpp").write_text(PRELUDE + source)
        if board.family == "sam":
            flags += ("-nostdlib", "-T", bundled("firmware") / "src/sam/sam3x8e.ld")
        compiler = [board.compiler, *board.machine_flags, "-Os", "-fno-exceptions", *flags]
        subprocess.run([*compiler, "-fstack-usage", "-c", "program.cpp"], cwd=tmp_path, check=True)
        link = [*compiler, "-Wl,--emit-relocs", "program.o", "-o", elf]
        subprocess.run(link, cwd=tmp_path, check=True)
        rows = [line.split("\t") for line in (tmp_path / "program.su").read_text().splitlines()]
        frames = {row[0].split("(")[0].split()[-1]: int(row[1]) for row in rows}
        return STACK["bound"](elf, board.compiler.replace("g++", "objdump")), frames

    return find


@pytest.mark.parametrize(
    ("name", "flags"),
    [("uno", ()), ("uno", ("-mcall-prologues", "-mrelax")), ("mega", ()), ("due", ())],
)
def test_the_bound_is_the_deepest_path_through_calls_and_pointers(bound, name, flags):
    source = """
    FRAME(small, 2, )
    FRAME(large, 300, small())
    FRAME(middling, 70, )
    FRAME(never_pointed_to, 330, )
    void (*volatile pointer)() = large;
    FRAME(indirect, 40, pointer())
    int main() { for (;;) { middling(); if (input) indirect(); never_pointed_to(); } }
    """
    found, frames = bound(name, source, *flags)
    path = ["main", "indirect", "large", "small"]
    assert [step.split()[0] for step in found.path.split(", ")] == path
    assert found.size == sum(frames[function] for function in path)
    assert 0 <= facts.board(name).ram - found.size - found.spare <= 8  # the static data


def test_assembly_may_borrow_the_frame_pointer_if_it_gives_it_back(bound):
    source = """
    FRAME(borrows, 20, asm("push r28\\n push r29\\n clr r28\\n pop r29\\n pop %s" ::: "r24"))
    int main() { for (;;) borrows(); }
    """
    found, frames = bound("mega", source % "r28")
    assert found.size == frames["main"] + frames["borrows"] + 2
    with pytest.raises(STACK["UnboundedError"], match="unknown amount"):
        bound("mega", source % "r24")


def test_interrupts_that_let_others_in_add_up_and_the_rest_do_not(bound):
    source = """
    #define BODY(size) { volatile char a[size]; a[0] = input; }
    ISR(INT0_vect, ISR_NOBLOCK) BODY(10)
    ISR(INT1_vect) { sei(); BODY(20) }
    ISR(PCINT0_vect) BODY(30)
    ISR(PCINT1_vect) BODY(40)
    int main() { for (;;) {} }
    """
    found, frames = bound("uno", source)
    assert found.size == frames["main"] + sum(frames[f"__vector_{n}"] for n in (1, 2, 4))


@EVERY_CHIP
@pytest.mark.parametrize(
    ("source", "why"),
    [
        ("APART void b(); FRAME(a1, 4, b()) FRAME(b, 4, if (input) a1())", "is recursive"),
        ("APART void a1() { volatile char a[input]; a[0] = 1; }", "unknown amount"),
        ("void (*volatile pointer)(); FRAME(a1, 4, pointer())", "no function that is known"),
    ],
    ids=["recursion", "variable array", "pointer"],
)
def test_what_has_no_bound_is_refused(bound, name, source, why):
    with pytest.raises(STACK["UnboundedError"], match=why):
        bound(name, source + "\nint main() { for (;;) a1(); }")


def test_an_image_with_under_100_bytes_spare_is_refused():
    spare = build("uno").spare
    left = 98 + spare % 2  # The linker keeps static data at an even address.
    reserve = [f"-Wl,--section-start=.data={0x800100 + spare - left:#x}"]
    with pytest.raises(BudgetError, match=f"leaves {left} bytes of RAM, and must leave 100"):
        build("uno", flags=reserve)
