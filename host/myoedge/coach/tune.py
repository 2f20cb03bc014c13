"""Change the numbers of a model's rules on a board, and in the model. See docs/device.md."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Self

import serial

from myoedge import system
from myoedge.boards import analog, facts, tuning
from myoedge.boards.budget import problem
from myoedge.boards.settings import Settings, Stream
from myoedge.coach.jog import Servos
from myoedge.errors import DeviceError, InputError
from myoedge.export.firmware import structure
from myoedge.files.guards.atomic import all_or_nothing
from myoedge.interrupts import signals_held
from myoedge.link import tuning as link
from myoedge.link.decoder import Decoder
from myoedge.link.device import Device
from myoedge.link.holding import FIRST_WITH_RULES
from myoedge.link.items import Decision
from myoedge.link.protocol import FIRST_BAUD, Type, start_payload
from myoedge.messages import Warn, option, warn_in_python
from myoedge.model.device import with_device
from myoedge.model.model import Model, as_model
from myoedge.model.storage import locked_model
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.wiring import with_model

Port = str | serial.SerialBase | None


def tune(
    model: Model | str | Path,
    port: Port = None,
    *,
    set: Iterable[str] = (),
    pins: analog.Pins | None = None,
    warn: Warn = warn_in_python,
) -> Model:
    """Store the `model`'s numbers on the board on `port`, and return the model that it then runs.

    Each of `set` first changes a key of the device file, as in "servo.thumb.closed=1900". A model
    that is given as a folder is saved there too. `pins` are those that it was flashed for, if not
    its own, and `warn` takes warnings.

    >>> gripper = myoedge.with_outputs(model, servo=["6:grip=2000,rest=1000"])
    >>> tuned = myoedge.tune(gripper, "sim://uno", set=["servo.servo_6.levels.grip=1900"])
    >>> tuned.integer.rules.outputs[0].levels
    (1000, 1900)
    """
    settings = [set] if isinstance(set, str) else list(set)
    with _locked(model):
        # Opening the port resets the board, so a mistake must come out before that.
        loaded = as_model(model)
        _changed(loaded, settings, facts.BOARDS.values(), lambda _: None)
        with Tuner(model, port, pins=pins, warn=warn) as tuner:
            tuner.change(*settings)
            tuner.save()
    return tuner.model


class Tuner:
    """A session with the board on `port`, which must hold `model` with any numbers.

    Nothing moves until `jog`, `grip` or `run`, and nothing is kept until `save`. The board must
    hear from `tend` or `wait` five times a second, or jogged servos go limp. `model`, `pins` and
    `warn` are as in `tune`.

    >>> gripper = myoedge.with_outputs(model, servo=["6:grip=2000,rest=1000"])
    >>> with myoedge.Tuner(gripper, "sim://uno") as tuner:
    ...     tuner.jog("servo_6", 1100)
    ...     tuner.change("servo.servo_6.levels.rest=1100")
    ...     tuner.save()
    """

    def __init__(
        self,
        model: Model | str | Path,
        port: Port = None,
        *,
        pins: analog.Pins | None = None,
        warn: Warn = warn_in_python,
    ) -> None:
        self._folder = None if isinstance(model, Model) else model
        self._pins, self._warn = pins, warn
        self.unsaved: list[str] = []
        self.running = False
        self.decision: Decision | None = None  # the newest, while it runs
        with contextlib.ExitStack() as stack:
            stack.enter_context(_locked(model))
            self.model = self._saved = as_model(model)
            held = self.model.deployable(pins)
            if not held.rules.wires:
                raise InputError("this model has no outputs to tune; `myoedge outputs` sets them")
            if isinstance(port, str) and port.startswith("sim://"):
                port = Serial(with_model(port, Path(self._folder) if self._folder else None, pins))
                port.model = port.model or held
            # At this rate, the greeting of a board that restarts is heard.
            self.device = stack.enter_context(Device(port, baud=FIRST_BAUD))
            self.board, self._structure = self._identify()
            self.device.connection.pending()
            if self.device.info.rules != held.rules.hash:
                warn("the board holds other numbers than the model's, and saving replaces them")
            self._stack = stack.pop_all()
        self.servos = Servos(self.device, held.rules, self._listen)
        self._decoder = Decoder(held.pipeline.channels, self.board.adc.bits)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.close(restart=kind is None or issubclass(kind, InputError))

    def close(self, restart: bool = True) -> None:
        """Ease the servos to where they start, and `restart` the board with its saved numbers.

        Otherwise its outputs go off at once, and stay off until it is reset.
        """
        with self._stack:
            try:
                if restart:
                    self._hand_over(self._saved)
                    self.device.close()
            finally:
                self.device.connection.last_command(Type.STOP, attempts=2)
                self.device.port.close()

    def change(self, *settings: str) -> None:
        """Change keys of the device file: all of the `settings` or none. A run follows at once."""
        changed = _changed(self.model, settings, [self.board], self._warn)
        if self.running:
            self._send(changed)
        self.model = changed
        self.unsaved += settings
        self.servos.rules = changed.deployable().rules

    def jog(self, servo: str, pulse: int) -> None:
        """Stop any run, and move a `servo` slowly to a `pulse` in microseconds."""
        self._move({servo: pulse})

    def grip(self, name: str) -> None:
        """Stop any run, and close the fingers slowly into the grip with this `name`."""
        hand = self.model.deployable().rules.hand
        grips = {grip.name: grip for grip in hand.grips} if hand else {}
        if not hand or name not in grips:
            choices = f"choose from {', '.join(grips)}" if grips else "this model drives no hand"
            raise InputError(f"there is no grip {name!r:.60}; {choices}")
        closing = zip(hand.fingers, grips[name].closes, strict=True)
        self._move({finger.name: finger.level(percent) for finger, percent in closing})

    def run(self) -> None:
        """Let the muscles drive the outputs, with the numbers so far."""
        if self.running:
            return
        self._hand_over(self.model)
        self._send(self.model)
        held = self.model.deployable(self._pins).on(self.board.adc)
        settings = replace(Settings.for_model(held, Stream.DECISIONS), calibrated=True)
        if problem(self.board, settings, self.device.baud):
            settings = replace(settings, streams=Stream.NONE)
        cost = self.device.check(settings)
        self.device.command(Type.START, start_payload(settings, cost, trial=True))
        self.running = True

    def stop(self) -> None:
        """Switch every output off, which leaves the servos limp."""
        self.device.command(Type.STOP)
        self._listen()
        self.running, self.decision = False, None
        self.servos.went_limp()

    def save(self) -> None:
        """Stop, and store the numbers on the board and in the model's folder: both or neither."""
        self.stop()
        draft, rules = self._send(self.model), self.model.deployable().rules
        with signals_held(), all_or_nothing():
            if self._folder is not None and rules != self._saved.deployable().rules:
                self.model.update(self._folder)
            if self.device.info.rules != rules.hash:
                link.save(self.device, draft)
                self.device.connection.pending()  # which has the greeting that this asked for
            if self.device.info.rules != rules.hash:
                raise DeviceError("the board did not keep the numbers; try again")
            self._saved, self.unsaved = self.model, []

    def tend(self) -> None:
        """Keep jogged servos where they are, and take what the board has sent."""
        self.servos.hold()
        self._listen()

    def wait(self, seconds: float) -> None:
        """Tend the board for so many `seconds`."""
        self.servos.hold(seconds)
        self._listen()

    def _move(self, pulses: Mapping[str, int]) -> None:
        self.servos.check(pulses)
        if self.running:
            self.stop()
        self.servos.move(pulses)

    def _hand_over(self, model: Model) -> None:
        """A run's first pulse would otherwise snap a servo to its start."""
        if self.running:
            self.stop()
        self.servos.rules = model.deployable().rules
        self.servos.return_to_start()

    def _listen(self) -> None:
        for frames in self.device.received():
            if frames.payloads(Type.HELLO):
                self.device.command(Type.STOP)
                raise DeviceError(
                    "the board restarted, as it does when servos sink its supply; its outputs are "
                    "off until it is reset"
                )
            for item in self._decoder.decode(frames):
                if isinstance(item, Decision):
                    self.decision = item
                    self.servos.follow(item.levels)

    def _send(self, model: Model) -> bytes:
        draft = link.sealed(model.deployable().on(self.board.adc), self._structure)
        if not link.offer(self.device, draft):
            self._listen()
            raise DeviceError(f"the board refused these numbers; {self._flash(self.board)}")
        return draft

    def _identify(self) -> tuple[facts.Board, int]:
        """The board, and its image's structure. Only that tells a Nano from an Uno."""
        device, held = self.device, self.model.deployable(self._pins)
        if device.info.version < FIRST_WITH_RULES:
            raise DeviceError(
                f"the board's firmware is too old to be tuned; {self._flash(device.board)}"
            )
        device.require_model(Settings.for_model(held))
        for board in facts.BOARDS.values():
            if board.wire_id == device.info.board and _is_tunable(self.model, board):
                built = structure(held, board)
                if link.offer(device, link.sealed(held.on(board.adc), built)):
                    return board, built
        if why := tuning.problem(device.board, held):
            raise InputError(
                f"the {device.board.title} cannot tune this model: {why}. Use a larger board, or "
                f"change it with `myoedge outputs` and {self._flash(device.board)}"
            )
        raise DeviceError(
            "the board holds this model with other wiring, another structure or other firmware; "
            + self._flash(device.board)
        )

    def _flash(self, board: facts.Board) -> str:
        model = self._folder or "MODEL"
        command = system.command("myoedge", "flash", "--board", board.name, "--model", model)
        return f"run `{command}`"


def _locked(model: Model | str | Path) -> contextlib.AbstractContextManager[None]:
    return locked_model(model) if isinstance(model, str | Path) else contextlib.nullcontext()


def _is_tunable(model: Model, board: facts.Board) -> bool:
    settings = Settings.for_model(model.deployable(), Stream.NONE).on_first_pins().on(board.adc)
    return not (problem(board, settings) or tuning.problem(board, model.deployable()))


def _changed(
    model: Model, settings: Iterable[str], boards: Iterable[facts.Board], warn: Warn
) -> Model:
    """The model after the settings, unless the first of `boards` that can tune it needs a flash."""
    if not settings:
        return model
    changed = with_device(model, set=settings, warn=warn)
    board = next((each for each in boards if _is_tunable(model, each)), None)
    if board and not (
        _is_tunable(changed, board)
        and structure(changed.deployable(), board) == structure(model.deployable(), board)
    ):
        raise InputError(
            f"{', '.join(settings)} changes the wiring or the structure of the rules, which are "
            "compiled in; tune changes levels, speeds, thresholds, times and grips. Give that to "
            f"`myoedge outputs` with {option('set')}, and then run `myoedge flash`"
        )
    return changed
