"""The firmware image, with a model in it."""

import zlib
from dataclasses import astuple

from myoedge.boards import budget, facts, payloads, pins, recalibration, tuning
from myoedge.boards.build import Image, build
from myoedge.boards.memory import rules_bytes
from myoedge.boards.settings import Settings, Stream
from myoedge.export import c_stages
from myoedge.export.c import settings
from myoedge.export.pins import lights_own_led, pin_features, wiring_source
from myoedge.export.rules import rules_headers, rules_source, table_source
from myoedge.export.text import fill
from myoedge.export.tuning import bounds_source
from myoedge.rules.button import BUILT_IN_LED
from myoedge.stages.integer_model import IntegerModel

_RULES_IN_RAM = """\
#ifdef myo_rule
#error "the kernels of the rules were included too early to learn where their table is"
#endif
#define MYO_RULES_IN_RAM
"""


def firmware_header(model: IntegerModel, board: facts.Board) -> str:
    """What the firmware includes in order to hold a model, rescaled for `board`."""
    text = _without_numbers(model, board)
    text += f"\n#define FLASHED_RULES_HASH 0x{model.rules.hash:08X}UL\n"
    if not tuning.problem(board, model):
        text += table_source(model.on(board.adc).controller(), "flashed")
        text += f"#define FLASHED_STRUCTURE 0x{structure(model, board):08X}UL\n"
        text += f"#define FLASHED_IMAGE 0x{zlib.crc32(text.encode()):08X}UL\n"
    return _guard(board) + text


def structure(model: IntegerModel, board: facts.Board) -> int:
    """The hash of all in the model's image that `tune` cannot change."""
    controller = model.on(board.adc).controller()
    words = zip(controller.words(), controller.bounds(), strict=True)
    fixed = [word for word, bounds in words if bounds is None]
    return zlib.crc32(f"{_without_numbers(model, board)}{fixed}".encode())


def _without_numbers(model: IntegerModel, board: facts.Board) -> str:
    """The header, but for the rules' hash and a tunable image's table."""
    rate, wires = model.pipeline.rate, model.rules.wires
    period = pins.periods(board, rate, wires).scan
    wiring = wiring_source(board, model.rules, rate)
    rescaled = model.on(board.adc)
    parts = _stages(rescaled, board) + _rules(rescaled, board)
    parts += _recalibration(rescaled, board)
    needs = f'#define FLASHED_FEATURES "{" ".join(features(model, board))}"\n'
    return f"{needs}#define FLASHED_PERIOD {period}UL\n{wiring}{parts}"


def features(model: IntegerModel, board: facts.Board) -> list[str]:
    """The files in firmware/src/features, and in the port's, that the model's image needs."""
    names = ["model", "series"] if model.follows_stimulus else ["model"]
    if model.rules.on_board:
        names += ["outputs", *pin_features(board, model.rules)]
    if recalibration.plan_on(board, model.on(board.adc)):
        names += ["calibration", "recalibration", "panel"]
    if not tuning.problem(board, model):
        names.append("tuning")
    return names


def _guard(board: facts.Board) -> str:
    """Stops a build for another chip, where the rate, the scale or the pins would be wrong."""
    return f"""\
#if !({board.chip_condition})
#error "myoedge_model.h was exported for the {board.title}; export it again for this board"
#endif
"""


def _stages(model: IntegerModel, board: facts.Board) -> str:
    """What firmware/src/features/model.cpp takes. It alone defines the tables, for all to read."""
    plan = recalibration.plan_on(board, model)
    tables = [*model.tables, *(plan.learner.tables if plan else ())]
    return fill(
        "flashed.h",
        includes="".join(f"#include <myoedge/{name}>\n" for name in c_stages.kernels(model)),
        effort=int(model.gives("efforts")),
        distance=int(model.gives("distances")),
        settings=settings(model, "flashed"),
        declarations="".join(f"extern {c_stages.declarator(t, 'flashed')};\n" for t in tables),
        definitions="\n".join(c_stages.definition(each, "flashed") for each in tables),
        members=c_stages.members(model),
        stages=c_stages.functions(model, "flashed", recalibrates=plan is not None),
    )


def _rules(model: IntegerModel, board: facts.Board) -> str:
    """The model's own rules or, if the board runs none, those by which a recalibration watches."""
    plan = recalibration.plan_on(board, model)
    led_shared = bool(plan and plan.button.led == BUILT_IN_LED and lights_own_led(model.rules))
    text = f"""
#define FLASHED_LED_SHARED {int(led_shared)}
#define FLASHED_DECIDES {int(model.rules.on_board)}
#define FLASHED_OUTPUTS {len(model.rules.wires)}
"""
    if plan:
        controller = plan.controller
    elif model.rules.on_board:
        controller = model.controller()
    else:
        return text
    includes = "".join(f"#include <myoedge/{name}>\n" for name in rules_headers(controller))
    if tuning.problem(board, model):
        text += includes + rules_source(controller, "flashed")
    else:
        text += _RULES_IN_RAM + includes
        text += rules_source(controller, "flashed", "run::memory") + bounds_source(model, board)
    size = "sizeof(myo_control) + sizeof(flashed_parts)"
    most = rules_bytes(board, controller)
    return f'{text}static_assert({size} < {most}, "the budget must hold");\n'


def _recalibration(model: IntegerModel, board: facts.Board) -> str:
    """What firmware/src/recalibration.cpp and the files around it take."""
    if (plan := recalibration.plan_on(board, model)) is None:
        return ""
    pipeline, ports = model.pipeline, pins.ports(board)
    defines = {
        "BUTTON": "'{}', {}".format(*ports[plan.button.pin]),
        "LED": "'{}', {}".format(*ports[plan.button.led]),
        "CUE_OUTPUTS": int(plan.button.cue == "outputs"),
        "SCHEDULE": payloads.Schedule(*astuple(plan.schedule)).c_initializer(),
        "TICKS_A_SECOND": round(pipeline.rate / plan.schedule.tick),
        "STEPS": plan.steps,
        "STEP_BYTES": plan.step_bytes,
        "TAIL_BYTES": plan.tail_bytes,
        "TAIL_WORDS": plan.learner.tail_words,
        "LEARNER": plan.learner.name,
        "LEARNER_FILE": f'"learners/{plan.learner.name}.h"',
        "RECALIBRATION_BYTES": plan.memory(board, model),
    }
    lines = "".join(f"#define FLASHED_{name} {value}\n" for name, value in defines.items())
    return f"\n{lines}"


def checked_header(model: IntegerModel, board: facts.Board) -> str:
    """The header, unless the board could not run the model."""
    budget.check(board, Settings.for_model(model, Stream.PREDICTIONS).on(board.adc))
    return firmware_header(model, board)


def build_firmware(board: facts.Board | str, model: IntegerModel | None = None) -> Image:
    """Build an image. A model that the board could not run is refused before compiling."""
    board = facts.board(board)
    return build(board, checked_header(model, board) if model else None)
