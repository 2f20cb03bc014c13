"""Which pin each channel of an export is read from, on our boards and on a Pico or an ESP32."""

import re
from dataclasses import dataclass

from myoedge.boards import facts
from myoedge.boards.analog import (
    Pins,
    format_pins,
    on_pins,
    parse_pins,
    pin_name,
    pin_names,
    pins_option,
)
from myoedge.dsp.adc import Adc
from myoedge.errors import BudgetError, InputError
from myoedge.messages import option
from myoedge.stages.integer_model import IntegerModel

_GPIO = re.compile(r"(?:GP|GPIO|IO)?([0-9]{1,2})", re.IGNORECASE)
_MOST_CONVERTING = 0.7  # of the time, as `keeps_up` in the core's arduino_board.h has it
_MOST_BUSY = 0.9


@dataclass(frozen=True)
class GpioBoard:
    """A board that runs our exports but not our firmware, and whose pins have GPIO numbers."""

    title: str
    gpios: tuple[int, ...]  # of A0, A1 and so on
    usual: tuple[int, ...]  # the same, in the order that channels take them by default
    unusable: dict[int, str]  # other GPIOs that have an ADC, and why they do not serve
    digital: tuple[int, ...]  # that are free for outputs and switches
    conversion: float  # seconds that Arduino's analogRead takes, where that limits the rate
    rare: tuple[int, ...] = ()  # on so few boards that they must be given by number
    adc: Adc = Adc(12, 3.3)  # noqa: RUF009 - frozen

    def gpio(self, pin: str) -> int:
        """The GPIO number of a pin such as A0, 26 or GP26. Refuses one that cannot be sampled."""
        if numbered := _GPIO.fullmatch(pin):
            gpio = int(numbered[1])
            if gpio in self.gpios:
                return gpio
            if gpio in self.unusable:
                raise BudgetError(f"the {self.title}'s GPIO {gpio} {self.unusable[gpio]}")
        else:
            (number,) = parse_pins([pin])
            if number <= len(self.gpios) and self.gpios[number - 1] not in self.rare:
                return self.gpios[number - 1]
        common = [gpio for gpio in self.gpios if gpio not in self.rare]
        choices = ", ".join(f"{pin_name(self.gpios.index(gpio) + 1)} ({gpio})" for gpio in common)
        if self.rare:
            choices += f", and on a few boards {' and '.join(map(str, self.rare))}"
        raise BudgetError(
            f"the {self.title} has no analog pin {pin}; give {option('pins')} one for each "
            f"channel, by name or GPIO number, from {choices}"
        )

    def check_sketch(self, model: IntegerModel, gpios: tuple[int, ...]) -> None:
        """Refuse a model that an Arduino sketch could not run, with its sensors on `gpios`."""
        free = [gpio for gpio in self.digital if gpio not in gpios]
        if taken := [pin for pin in model.rules.pins if pin not in free]:
            raise BudgetError(
                f"the {self.title} cannot use GPIO {taken[0]} for an output or a switch; give the "
                f"rules pins from {', '.join(map(str, free))}"
            )
        rate = model.pipeline.rate
        if (load := rate * len(gpios) * self.conversion) > _MOST_CONVERTING:
            raise BudgetError(
                f"the {self.title} would spend {load:.0%} of its time sampling; train with fewer "
                f"channels, or at {rate * _MOST_CONVERTING // load:.0f} Hz or less"
            )

    def describe(self, gpios: tuple[int, ...]) -> str:
        """Where the sensors go."""
        text = f"On the {self.title}, the sensors go on GPIO {', '.join(map(str, gpios))}."
        if rare := [str(gpio) for gpio in gpios if gpio in self.rare]:
            text += f" Most boards have no pin for GPIO {' or '.join(rare)}."
        return text


GPIO_BOARDS = {
    "pico": GpioBoard(
        "Pico",
        gpios=(26, 27, 28),
        usual=(26, 27, 28),
        unusable={29: "measures the board's own supply; use 26, 27 or 28"},
        digital=(*range(23), 25, 26, 27, 28),
        conversion=0,
    ),
    "esp32": GpioBoard(
        "ESP32",
        gpios=(36, 37, 38, 39, 32, 33, 34, 35),
        usual=(32, 33, 34, 35, 36, 39, 37, 38),
        unusable=dict.fromkeys(
            (0, 2, 4, 12, 13, 14, 15, 25, 26, 27),
            "is on ADC2, which cannot be read while Wi-Fi is on; use 32 to 36, or 39",
        ),
        # 1 and 3 are its serial port, 6 to 11 its flash, and from 34 on there are only inputs.
        digital=(0, 2, 4, 5, *range(12, 20), 21, 22, 23, 25, 26, 27, 32, 33),
        conversion=85e-6,
        rare=(37, 38),
    ),
}


def wire(
    model: IntegerModel, board: str | None, pins: Pins | None
) -> tuple[IntegerModel, tuple[int, ...]]:
    """The model on `pins`, or on its own, and their GPIO numbers if the board has such.

    Refuses a pin that the board lacks.
    """
    if board in GPIO_BOARDS:
        chosen = format_pins(model.inputs) if pins is None else pins
        return _wire_gpios(model, GPIO_BOARDS[board], chosen)
    if pins is not None and any(_GPIO.fullmatch(pin) for pin in pin_names(pins)):
        raise InputError(
            f"GPIO numbers need {option('board', 'pico')} or esp32; "
            f"others take {option('pins', 'A0,A3')}"
        )
    model = on_pins(model, pins)
    if board is not None:
        _check_pins(model, facts.board(board))
    return model, ()


def _wire_gpios(
    model: IntegerModel, board: GpioBoard, pins: Pins
) -> tuple[IntegerModel, tuple[int, ...]]:
    gpios = tuple(board.gpio(pin) for pin in pin_names(pins))
    if repeated := [gpio for gpio in gpios if gpios.count(gpio) > 1]:
        raise InputError(
            f"{option('pins')} names GPIO {repeated[0]} twice; each channel needs its own"
        )
    if len(gpios) != (channels := len(model.inputs)):
        raise InputError(
            f"the model needs one pin for each of its channels: {channels}, not {len(gpios)}, "
            f"as in {option('pins', ','.join(map(str, board.usual[:channels])))}"
        )
    return on_pins(model, [pin_name(board.gpios.index(gpio) + 1) for gpio in gpios]), gpios


def check_micropython_on_pico(model: IntegerModel) -> None:
    """In rp2040js, a gesture model took 70, 126 and 179% of a Pico for 1, 2 and 3 x 1 kHz."""
    rate, channels = model.pipeline.rate, model.pipeline.channels
    fastest = 1000 * _MOST_BUSY / (0.16 + 0.55 * channels)
    if rate > fastest:
        raise BudgetError(
            f"MicroPython on a Pico keeps up with about {fastest // 10 * 10:.0f} Hz on so many "
            f"channels, and the model takes {channels} x {rate:g} Hz; record at a lower rate, or "
            f"use {option('format', 'arduino')}"
        )


def _check_pins(model: IntegerModel, board: facts.Board) -> None:
    channels, last = len(model.inputs), max(model.inputs)
    if last <= board.max_channels:
        return
    remedy = f"train with at most {board.max_channels} channels, as in {option('use', (1, 5))}"
    if channels <= board.max_channels:
        remedy = f"say where the sensors are, as in {pins_option(range(1, channels + 1))}"
    raise BudgetError(
        f"the {board.title} samples A0 to {pin_name(board.max_channels)}, "
        f"not {pin_name(last)}; {remedy}"
    )
