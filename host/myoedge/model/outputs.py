"""Set a model's vote, rejection and outputs. See docs/standalone.md."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from myoedge.boards import budget, facts, pins
from myoedge.boards.settings import Settings, Stream
from myoedge.errors import InputError
from myoedge.messages import Warn, option, warn_in_python
from myoedge.model.model import Model
from myoedge.rules.device.flags import parse_output
from myoedge.rules.device.reader import confidence_level, quiet_places
from myoedge.rules.device.words import describe_rules
from myoedge.rules.rules import Rules
from myoedge.stages.detectors import Detector
from myoedge.stages.gate import EffortGate
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.movements import HOP_SECONDS, PULSE_HOPS


def with_outputs(
    model: Model,
    *,
    pin: Iterable[str] = (),
    pwm: Iterable[str] = (),
    servo: Iterable[str] = (),
    vote: int | None = None,
    confidence: float | None = None,
    quiet: Iterable[int] | None = None,
    board: str | None = None,
    reject: float | None = None,
    add: bool = False,
    warn: Warn = warn_in_python,
) -> Model:
    """Return the model with these rules. Any output replaces all; what is not given stays.

    With `add`, an output replaces only the one on its own pin. For the recipe `effort`, it keeps
    whatever it does not give of the one on its pin.
    Outputs are written as in `7:grip` or `6:grip=2000,open=1000,slew=800`. `confidence` is 0 to 1.
    It may add `effort=position` or `effort=speed`, `play=N`, and `safe=hold` or `safe=LEVEL`.
    `quiet` channels never count as flat. What `board`, or else every board, cannot do is refused.

    The outputs of `model` are lists, for a `pin` that switches, for `pwm` and for a `servo`. `vote`
    is how many windows vote on each decision. A window is rejected beyond `reject` times the limit
    that training found; 0 switches that off. `warn` is told of a servo that cannot move to and fro.

    >>> myoedge.with_outputs(model, pin=["7:grip"], vote=5).save("switch").name
    'model.json'
    """
    integer = model.deployable()
    rules = replace(integer.rules, vote=integer.rules.votes if vote is None else vote)
    outputs = [
        parse_output(integer.facts, kind, text, rules.outputs, warn)
        for kind, texts in {"pin": pin, "pwm": pwm, "servo": servo}.items()
        for text in texts
    ]
    if outputs:
        given = {output.pin for output in outputs}
        kept = [output for output in rules.outputs if add and output.pin not in given]
        if (rules.hand or rules.motors) and not add:
            raise InputError(
                f"this model drives a {'hand' if rules.hand else 'motor'}, which these outputs "
                f"would replace; give {option('add')} to keep it, or change it with a device file"
            )
        rules = replace(rules, outputs=(*kept, *outputs))
        _warn_of_slow_pwm(rules, board, warn)
    if reject is not None:
        rules = replace(rules, reject=reject)
    if confidence is not None:
        rules = replace(rules, confidence=confidence_level(confidence))
    if quiet is not None:
        rules = replace(rules, quiet=quiet_places(list(quiet), model.channels))
    return with_rules(model, rules, board)


def _warn_of_slow_pwm(rules: Rules, board: str | None, warn: Warn) -> None:
    for each in [facts.board(board)] if board else facts.BOARDS.values():
        if pins.slow_pwm(each, rules.wires) and not pins.problem(each, rules.wires):
            return warn(
                f"two PWM outputs on an {each.title} run at 976.6 Hz, where a motor's ripple can "
                "read as EMG and keep it running; use one, or a Mega"
            )


def with_rules(model: Model, rules: Rules, board: str | None = None) -> Model:
    """The model with these rules, unless `board`, or else every board, cannot follow them."""
    integer = replace(model.deployable(), rules=rules)
    if board:
        wanted = facts.board(board)
        settings = Settings.for_model(integer, Stream.PREDICTIONS)
        budget.check(wanted, settings.on_first_pins().on(wanted.adc))  # flash settles the pins
    else:
        faults = {
            name: pins.problem(each, rules.wires, rules.switches)
            for name, each in facts.BOARDS.items()
        }
        if all(faults.values()):
            reasons = "; ".join(f"{name}: {faults[name]}" for name in ("mega", "uno", "due"))
            raise InputError(f"no board can drive these outputs ({reasons})")
    return replace(model, integer=integer)


def describe(model: IntegerModel, channels: Sequence[int] = ()) -> str:
    """The model's rules, in a few lines. `channels` are their numbers, if not those of the pins."""
    rules = model.rules
    lines = [_rejection(rules.reject_factor)] if model.gives("rejected") else []
    if not rules.on_board:
        if lines:
            return f"This model has no vote or outputs.\n{lines[0]}"
        return "This model has no vote, rejection or outputs."
    if gated := model.stage(Detector) or model.stage(EffortGate):
        lines = [gated.describe(model.pipeline.hop / model.pipeline.rate)]
    if not model.each_window:
        lines.append(
            f"Outputs follow each movement's class for {PULSE_HOPS * HOP_SECONDS:g} s after it "
            f"ends, if its confidence is {rules.confidence / 255:.2f} or more"
        )
    elif model.labels and not (gated and rules.votes == 1):
        lines.append(
            f"A class needs {rules.votes // 2 + 1} of the last {rules.votes} windows, each with "
            f"a confidence of {rules.confidence / 255:.2f} or more"
        )
    lines += [rule.text for rule in describe_rules(rules, model.facts).values()]
    if rules.saturation != "auto":
        lines.append(f"An envelope that stays on its rail is taken for a {rules.saturation}")
    emg = (channels or model.inputs)[: len(model.inputs) - model.pipeline.aux]
    bands = zip(emg, model.facts.bands(rules.quiet), strict=False)
    if quiet := [str(number) for number, band in bands if band]:
        lines.append(f"Quiet, so a dead sensor may pass for rest: channel {', '.join(quiet)}")
    return "\n".join(lines)


def _rejection(factor: float) -> str:
    if not factor:
        return "No window is rejected for its distance from the classes"
    return (
        f"A window is rejected beyond {factor:g} times the limit that training found, and outputs "
        "then hold still"
    )
