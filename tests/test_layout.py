"""A record has the same bytes in Python and in a C compiler's hands."""

import struct
import subprocess
from dataclasses import dataclass, replace
from typing import Annotated

import pytest

from myoedge.layout import I8, I16, I32, U8, U16, U32, Flag, Length, Record


@dataclass(frozen=True)
class Odd(Record):
    small: I8
    wide: U32


@dataclass(frozen=True)
class Short(Record):
    wide: I32
    narrow: U16


@dataclass(frozen=True)
class Whole(Record):
    on: Flag
    bytes_: Annotated[tuple[U8, ...], Length(3)]
    odd: Annotated[tuple[Odd, ...], Length(2)]
    brief: Short
    last: I16


WHOLE = Whole(True, (1, 255, 0), (Odd(-2, 2**32 - 1), Odd(3, 4)), Short(-70000, 513), -300)


@pytest.mark.parametrize("compiler", [["cc", "-std=c99", "-xc"], ["c++", "-std=c++11", "-xc++"]])
def test_a_compiler_lays_a_record_out_as_python_does(compiler, tmp_path):
    source = "#include <stdint.h>\n#include <stdio.h>\n"
    source += "".join(record.c_declaration() for record in (Odd, Short, Whole))
    source += f"static const Whole whole = {WHOLE.c_initializer()};\n"
    source += "int main(void) { return !fwrite(&whole, sizeof whole, 1, stdout); }\n"
    command = [*compiler, "-Wall", "-Werror", "-", "-o", tmp_path / "print"]
    subprocess.run(command, input=source, text=True, check=True)
    printed = subprocess.check_output(tmp_path / "print")
    assert printed == WHOLE.pack()
    assert Whole.unpack(printed + b"more") == WHOLE
    assert (Whole.size(), Whole.offset("brief")) == (22, 14)


def test_a_short_array_is_filled_and_what_does_not_fit_is_refused():
    assert replace(WHOLE, bytes_=(1, 255)).pack() == WHOLE.pack()
    for wrong in (replace(WHOLE, bytes_=(1, 2, 3, 4)), replace(WHOLE, last=2**15)):
        with pytest.raises(struct.error):
            wrong.c_initializer()
