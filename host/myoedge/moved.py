"""Import paths of earlier releases, and where each leads now.

Move a module or a name that a release had, and add a line to `MOVED`.
"""

import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

MOVED = {
    "analysis.conditions": "analysis.study.conditions",
    "analysis.sets": "analysis.study.sets",
    "bench.run:bench": "bench.run:run_bench",
    "bench.streaming:pipeline": "bench.load:pipeline",
    "boards.costs:Cycles": "boards.cycles:Cycles",
    "boards.costs:pipeline_memory": "boards.memory:pipeline_memory",
    "coach.acquire": "coach.session",
    "coach.doctor:check_feed": "coach.doctor:check_source",
    "coach.feed": "acquire.source",
    "coach.feed:BoardFeed": "acquire.firmware:firmware_source",
    "coach.feed:Feed": "acquire.source:LiveSource",
    "coach.feed:FileFeed": "acquire.released:file_feed",
    "coach.feed:SourceFeed": "acquire.played:played_source",
    "coach.feed:board_feed": "acquire.released:board_feed",
    "coach.feed:check_seconds": "link.device:check_seconds",
    "dsp.bursts": "dsp.measures.bursts",
    "dsp.button": "rules.button",
    "dsp.calibration": "stages.calibration",
    "dsp.control.output": "rules.output",
    "dsp.control.quiet": "rules.sensors",
    "dsp.control.rules": "rules.rules",
    "dsp.control.rules:Control": "rules.rules:Rules",
    "dsp.control.state": "rules.state",
    "dsp.control.watch": "rules.parts.watch",
    "dsp.control:ANYWHERE": "rules.sensors:ANYWHERE",
    "dsp.control:Band": "rules.sensors:Band",
    "dsp.control:Control": "rules.rules:Rules",
    "dsp.control:Decisions": "rules.state:Decisions",
    "dsp.control:FAULT_SECONDS": "rules.parts.watch:FAULT_SECONDS",
    "dsp.control:HOLD": "rules.output:HOLD",
    "dsp.control:LEVELS": "rules.output:LEVELS",
    "dsp.control:LOOKS_A_SECOND": "rules.parts.part:LOOKS_A_SECOND",
    "dsp.control:MAX_OUTPUTS": "rules.rules:MAX_OUTPUTS",
    "dsp.control:MAX_VOTE": "rules.rules:MAX_VOTE",
    "dsp.control:MIN_RATE": "rules.rules:MIN_RATE",
    "dsp.control:Output": "rules.output:Output",
    "dsp.control:QUIET_SECONDS": "rules.sensors:QUIET_SECONDS",
    "dsp.control:State": "rules.state:State",
    "dsp.control:quiet_bands": "rules.sensors:quiet_bands",
    "dsp.control:timing": "rules.parts.watch:timing",
    "dsp.effort:EffortRange": "stages.effort_range:EffortRange",
    "dsp.effort:GestureEffort": "stages.effort:GestureEffort",
    "dsp.integer_model": "stages.integer_model",
    "dsp.movements": "stages.movements",
    "dsp.network": "stages.network",
    "dsp.prototypes": "stages.prototypes",
    "dsp.spectra": "dsp.measures.spectra",
    "dsp.wavelets": "dsp.measures.wavelets",
    "export.formats:export": "export.formats:export_model",
    "files.assemble": "files.columns.assemble",
    "files.assemble:NO_RATE": "files.released:NO_RATE",
    "files.assemble:assemble": "files.released:assemble",
    "files.atomic": "files.guards.atomic",
    "files.bids": "files.studies.bids",
    "files.body": "files.text.body",
    "files.body:Body": "files.released:Body",
    "files.cells": "files.text.cells",
    "files.column": "files.columns.column",
    "files.decoding": "files.text.decoding",
    "files.decoding:lines": "files.released:text_lines",
    "files.dialect": "files.text.dialect",
    "files.dialect:detect": "files.released:detect",
    "files.edf_export": "files.edf.export",
    "files.edf_format": "files.edf.layout",
    "files.edf_reader": "files.edf.reader",
    "files.edf_writer": "files.edf.writer",
    "files.headings": "files.text.header.headings",
    "files.headings:signals_first": "files.released:signals_first",
    "files.limits": "files.guards.limits",
    "files.mat": "files.formats.mat",
    "files.mat:read_mat": "files.released:read_mat",
    "files.oddities": "files.text.oddities",
    "files.oddities:rows_as_channels": "files.released:rows_as_channels",
    "files.oddities:warn_of_strays": "files.released:warn_of_strays",
    "files.oddities:without_lengths": "files.released:without_lengths",
    "files.oddities:without_names": "files.released:without_names",
    "files.options:reworded": "files.released:reworded",
    "files.packets": "files.formats.packets",
    "files.printed": "files.text.printed",
    "files.sidecar": "files.edf.sidecar",
    "files.spreadsheet": "files.guards.spreadsheet",
    "files.study": "files.studies.study",
    "files.study_table": "files.studies.table",
    "files.study_table:read": "files.released:read_study_table",
    "files.text:read_lines": "files.released:read_lines",
    "files.timing": "files.columns.timing",
    "files.timing:examine": "files.released:examine",
    "files.timing:stated_rate": "files.released:stated_rate",
    "files.timing:unit_of": "files.columns.seconds:unit_of",
    "files.wav": "files.formats.wav",
    "files.xlsx": "files.formats.xlsx",
    "files.xlsx:lines": "files.released:sheet_lines",
    "hil.harness:DEFAULT_SECONDS": "hil.inputs:DEFAULT_SECONDS",
    "hil.harness:hil": "hil.harness:run_hil",
    "learn.fit:MAX_LM_WEIGHTS": "learn.trainers:MAX_LM_WEIGHTS",
    "learn.trainers:damped_step": "learn.minimisers:damped_step",
    "link.live": "acquire.released",
    "link.publish:Source": "link.publish:StreamInfo",
    "link.recorder": "acquire.recorder",
    "link.sketch_formats:TextDecoder": "link.text_lines:TextDecoder",
    "link.sketch_formats:split_lines": "link.text_lines:split_lines",
    "link.sketches": "acquire.sketches",
    "link.sketches:BOOT_SECONDS": "acquire.sketch_port:BOOT_SECONDS",
    "link.sketches:CHORDS_BOARDS": "acquire.sketch_port:CHORDS_BOARDS",
    "link.sketches:SILENCE_SECONDS": "acquire.sketch_port:SILENCE_SECONDS",
    "link.stimulation": "acquire.stimulation",
    "link.stimulation:State": "link.protocol:StimulusState",
    "methods.calibrate": "training.calibrate",
    "methods.cutoff": "analysis.cutoff",
    "methods.exercise": "analysis.exercise",
    "methods.exercise:maximum_takes": "analysis.maximum:maximum_takes",
    "methods.extractor": "features.extractor",
    "methods.fatigue": "analysis.fatigue",
    "methods.fold": "training.fold",
    "methods.frontend": "design.frontend",
    "methods.frontend:design": "design.frontend:design_frontend",
    "methods.holdout": "training.splitting.holdout",
    "methods.mechanics": "analysis.mechanics",
    "methods.mechanics:Cue": "analysis.mechanics:CuedCurl",
    "methods.model": "model.model",
    "methods.model:FORMAT": "model.storage:FORMAT",
    "methods.model:MODEL_FILE": "model.storage:MODEL_FILE",
    "methods.model:Prediction": "model.prediction:Predictions",
    "methods.model:REPORT_FILE": "model.storage:REPORT_FILE",
    "methods.model:VERSION": "model.storage:VERSION",
    "methods.model:check_destination": "model.storage:check_destination",
    "methods.movement": "features.movement",
    "methods.narx": "features.narx",
    "methods.outputs": "model.outputs",
    "methods.outputs:write_decisions": "model.decisions:write_decisions",
    "methods.pairs": "training.scoring.pairs",
    "methods.predict": "model.predict",
    "methods.quality": "analysis.quality",
    "methods.quantise": "learn.quantise",
    "methods.recipe": "training.recipe",
    "methods.results": "model.results",
    "methods.samples": "features.samples",
    "methods.scale": "features.scale",
    "methods.segment": "files.studies.segment",
    "methods.source": "features.source",
    "methods.source:Source": "features.source:EmgSource",
    "methods.source:find_mains": "analysis.detect:find_mains",
    "methods.source:is_slow": "analysis.detect:is_slow",
    "methods.source:spectrum": "analysis.cutoff:channel_spectrum",
    "methods.stimulus": "design.stimulus",
    "methods.tables": "schema",
    "methods.target": "features.target",
    "methods.trace": "analysis.trace",
    "methods.train": "training.train",
    "methods.trials": "files.studies.trials",
    "methods.trials:divide": "features.released:divide",
    "methods.trials:open_trials": "features.released:open_trials",
    "methods.wavelet": "features.wavelet",
    "methods.windows": "features.windows",
    "model.output_text": "rules.device.flags",
    "model.outputs:write_decisions": "model.decisions:write_decisions",
    "sim.arm:Arm": "sim.arm:SyntheticArm",
    "sim.due.clocks:FlashController": "sim.due.flash:FlashController",
    "sim.due.peripheral:Fault": "sim.due.peripheral:ChipFault",
    "sim.sources:Source": "sim.sources:AnalogSource",
}
"""Below `myoedge`: `old.module` to `new.module`, or `old.module:name` to `new.module:name`."""

_OLD_MODULES = {path.partition(":")[0] for path in MOVED}
_OLD_PACKAGES = {"methods", "dsp.control"}


class _ReleasedModule(ModuleType):
    """Looks in `MOVED` for what it does not hold itself."""

    def __getattr__(self, name: str) -> Any:
        path = self.__name__.removeprefix("myoedge.")
        if f"{path}:{name}" in MOVED:
            return pkgutil.resolve_name(f"myoedge.{MOVED[f'{path}:{name}']}")
        if path in MOVED and (name == "__all__" or not name.startswith("__")):
            successor = import_module(f"myoedge.{MOVED[path]}")
            if name == "__all__":
                return [each for each in vars(successor) if not each.startswith("_")]
            if hasattr(successor, name):
                return getattr(successor, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


class _Loader:
    """Loads a released module from today's source of that name, if there still is one."""

    def __init__(self, source_loader: Any) -> None:
        self._source_loader = source_loader

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _ReleasedModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        if self._source_loader:
            self._source_loader.exec_module(module)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source_loader, name)


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "myoedge" or old not in _OLD_MODULES | _OLD_PACKAGES:
            return None
        spec = PathFinder.find_spec(name, path)
        spec = spec or ModuleSpec(name, None, is_package=old in _OLD_PACKAGES)
        spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


def install() -> None:
    """Let `import` follow `MOVED`."""
    sys.meta_path.insert(0, _Finder())
