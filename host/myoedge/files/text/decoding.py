"""Turn a text file's bytes into lines, whatever its encoding and line ends."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from myoedge.errors import InputError
from myoedge.files.guards.limits import LONGEST_LINE
from myoedge.messages import Warn

_BLOCK = 2**18
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_INVISIBLE = "\0\x1a\ufeff\u200b\u200e\u200f"
_LITTER = {
    "```": re.compile(r"(?m)^```\w*$"),  # the fence around text that was copied from a web page
    "\x1b": re.compile(r"\x1b\[[\d;]*[A-Za-z]"),  # a terminal's colours
    '\n"': re.compile(r'(?<=\d)\n{1,2}(?="[,;\n])'),  # a port's line end, kept in a quoted cell
}
# Noise on a serial line leaves some control characters in a log. Binary data has many more.
_CONTROLS_ALLOWED = 20
_CHARACTERS_PER_CONTROL = 50
_NOISY_SHARE, _NOISE_PER_DIGIT = 0.3, 6
_PADDING = re.compile("\0{32,}")  # a card that lost power leaves it in a log
_ACCENTED_LATIN = re.compile("[\u00a0-\u024f]")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")


def lines(
    path: Path, warn: Warn, encoding: str | None = None, encoding_option: str = ""
) -> Iterator[str]:
    """Yield the lines without their ends. The last is empty if the file ends its last line.

    `encoding_option` is how the user can give `encoding`, where there is a way.
    """
    is_a_guess = not encoding
    encoding = encoding or encoding_of(path, warn, encoding_option)
    with path.open(encoding=encoding, errors="replace") as file:
        rest, first = "", True
        while block := file.read(_BLOCK):
            if first and _is_binary(block, is_a_guess and encoding == "cp1252"):
                raise InputError("it is neither text nor a format that myoedge reads")
            for character in _INVISIBLE:
                block = block.replace(character, "")
            block = rest + block
            for sign, litter in _LITTER.items():
                if sign[-1] in block and sign in block:  # one character is far quicker to find
                    block = litter.sub("", block)
            *whole, rest = block.split("\n")
            if len(rest) > LONGEST_LINE:
                raise InputError(f"it has a line of more than {LONGEST_LINE:,} characters")
            yield from whole
            first = False
        yield rest


def _is_binary(block: str, is_no_unicode: bool) -> bool:
    """Some binary samples have few control characters, but all have few digits among the noise."""
    if len(_CONTROL.findall(block)) > _CONTROLS_ALLOWED + len(block) // _CHARACTERS_PER_CONTROL:
        return True
    block = _PADDING.sub("", block)
    noise = block.count("\0")
    if is_no_unicode:
        noise += len(block) - len(block.encode("ascii", "ignore"))
    digits = sum(map(block.count, "0123456789"))
    return noise > max(_CONTROLS_ALLOWED, _NOISY_SHARE * len(block), _NOISE_PER_DIGIT * digits)


def encoding_of(path: Path, warn: Warn, encoding_option: str) -> str:
    with path.open("rb") as file:
        head = file.read(_BLOCK)
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        # Noise at the start of a serial log can look like a mark. Wide text has zero bytes.
        if head.startswith(mark) and (encoding == "utf-8" or 0 in head):
            return encoding
    # In UTF-16 without a mark, every other byte of digits and Latin letters is zero.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError as error:
        line = head.count(b"\n", 0, error.start) + 1
        text = head.decode(errors="replace")
        is_mostly_utf8 = len(_ACCENTED_LATIN.findall(text)) > 2 * text.count("\ufffd")
        if is_mostly_utf8:
            warn(f"line {line} has a byte that is not UTF-8")
            return "utf-8"
        warn(
            f"line {line} is not UTF-8, so the text is read as Windows-1252; if names look wrong, "
            "save the file as UTF-8" + (f" or give {encoding_option}" if encoding_option else "")
        )
        return "cp1252"
    return "utf-8"
