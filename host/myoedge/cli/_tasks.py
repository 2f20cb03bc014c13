"""The verbs by task, as `myoedge --help` and the manual's page of commands list them."""

from typing import Any

from typer.core import TyperGroup

TASKS = {
    "Get started": {
        "demo": "Run the whole loop on an emulated board.",
        "ports": "List the boards that are plugged in.",
        "flash": "Put the firmware, and a model if given, on a board.",
        "doctor": "Check the board and the electrodes, and say what to mend.",
    },
    "Watch and record": {
        "scope": "Watch the signals live in a window.",
        "record": "Record to an EDF+ file.",
        "collect": "Cue a person through a protocol, and record a study.",
        "stream": "Publish over Lab Streaming Layer, or as JSON lines.",
    },
    "Bring your own files": {
        "info": "Show what is in a file.",
        "convert": "Write a recording in another format, or a study as BIDS.",
        "study": "Build a study from folders and file names.",
    },
    "Train and score": {
        "train": "Train a model, and score it on trials that it never saw.",
        "predict": "Print a model's predictions for a recording.",
        "evaluate": "Score a saved model, and say whether it still fits.",
        "adapt": "Refit a classifier after the electrodes were put on again.",
    },
    "Drive a device": {
        "outputs": "Set what a model does with pins, PWM and servos.",
        "tune": "Change a device's levels, speeds and grips without flashing.",
        "practice": "Steer a cursor with a model, and score the control.",
        "export": "Write a model as C, Arduino, MicroPython or ONNX.",
    },
    "Study a muscle": {
        "analyze": "Count repetitions, and measure effort and fatigue.",
        "calibrate": "Estimate load, force and torque from known loads.",
        "stimulus": "Write a command waveform for a stimulator.",
    },
    "Design and verify": {
        "frontend": "Design the analog filters of an EMG amplifier.",
        "simulate": "Put an emulated board on a serial device.",
        "hil": "Check that a board computes what the computer does.",
        "bench": "Measure each benchmark beside its baseline.",
    },
}


class ByTask(TyperGroup):
    """Lists the verbs by task. Scripts may rely on each line under "Commands:" being a verb."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Tasks"):
            formatter.write_dl([(task, ", ".join(verbs)) for task, verbs in TASKS.items()])
        width = max(map(len, self.commands))
        with formatter.section("Commands"):
            for number, verbs in enumerate(TASKS.values()):
                if number:
                    formatter.write_paragraph()
                formatter.write_dl([(verb.ljust(width), line) for verb, line in verbs.items()])
