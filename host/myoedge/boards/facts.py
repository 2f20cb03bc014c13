"""What each supported board is and has."""

from dataclasses import dataclass, replace

from myoedge.boards.chips import ATMEGA328P, ATMEGA2560, SAM3X8E, Chip
from myoedge.errors import InputError

UsbId = tuple[int, int]


@dataclass(frozen=True)
class Board(Chip):
    """A chip's facts, and those of the board around it. Boards with one chip share an image."""

    name: str
    title: str
    env: str  # the PlatformIO environment that builds its image
    upload_envs: tuple[str, ...]  # those that upload it, in the order tried
    max_channels: int
    usual_channels: int  # how many it holds at 1 kHz with a model
    flash: int  # the bytes that the bootloader leaves
    bauds: tuple[int, ...]  # that both the chip and its USB bridge can make, slowest first
    usb_ids: tuple[UsbId, ...]  # (vendor, product); clones' bridges do not name a board

    def check_baud(self, baud: int) -> None:
        if baud not in self.bauds:
            choices = ", ".join(map(str, self.bauds))
            raise InputError(f"the {self.title} talks at {choices} baud, not {baud}")


def _arduino(*products: int) -> tuple[UsbId, ...]:
    return tuple((vendor, product) for vendor in (0x2341, 0x2A03) for product in products)


MEGA = Board(
    **vars(ATMEGA2560),
    name="mega",
    title="Arduino Mega 2560",
    env="mega",
    upload_envs=("mega",),
    max_channels=8,
    usual_channels=8,
    flash=253_952,
    bauds=(115_200, 250_000, 500_000),
    usb_ids=_arduino(0x0010, 0x0042, 0x0210, 0x0242),
)
UNO = Board(
    **vars(ATMEGA328P),
    name="uno",
    title="Arduino Uno",
    env="uno",
    upload_envs=("uno",),
    max_channels=6,
    usual_channels=4,
    flash=32_256,
    bauds=MEGA.bauds,
    usb_ids=_arduino(0x0001, 0x0043, 0x006A, 0x0243),
)
NANO = replace(
    UNO,
    name="nano",
    title="Arduino Nano",
    upload_envs=("nano", "nano_old"),
    max_channels=8,
    flash=30_720,
    usb_ids=(),
)
DUE = Board(
    **vars(SAM3X8E),
    name="due",
    title="Arduino Due",
    env="due",
    upload_envs=("due",),
    max_channels=12,
    usual_channels=12,
    flash=524_288,
    bauds=(115_200, 250_000),
    usb_ids=_arduino(0x003D),
)

BOARDS = {each.name: each for each in (MEGA, DUE, UNO, NANO)}

DUE_NATIVE_USB = _arduino(0x003E)  # the firmware speaks only on the programming port
USB_BRIDGES = {
    (0x1A86, 0x7523): "CH340",
    (0x1A86, 0x55D4): "CH9102",
    (0x0403, 0x6001): "FT232",
    (0x10C4, 0xEA60): "CP210x",
}


def board(name: str | Board) -> Board:
    """Look a board up by name, in any case."""
    if isinstance(name, Board):
        return name
    key = name.strip().lower()
    if key not in BOARDS:
        raise InputError(f"there is no board '{name}'; choose from {', '.join(BOARDS)}")
    return BOARDS[key]
