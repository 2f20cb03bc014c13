"""The scope's window. It only draws, and passes keys on."""

import html
import math

import numpy as np
from PySide6 import QtCore, QtGui, QtWidgets  # before pyqtgraph, which then uses this binding

import pyqtgraph as pg  # isort: skip

from myoedge.boards.sensors import sensor
from myoedge.coach.cues import Cue
from myoedge.coach.session import Acquisition, State
from myoedge.dsp.filters import Floats
from myoedge.errors import MyoedgeError
from myoedge.views.scope.arena import Arena
from myoedge.views.scope.decision import DecisionPanel
from myoedge.views.scope.hand import HandView
from myoedge.views.scope.response import ResponsePlot
from myoedge.views.scope.traces import Picture, Traces
from myoedge.views.scope.widgets import AMBER, DIM, GREEN, INK, PAPER, RED, Bar, Label

_FRAME_MS, _SPECTRUM_EVERY = 33, 5
_REMARK_LINES = 3
_COLOURS = ("#56b4e9", "#e69f00", "#2fc79a", "#f0e442", "#cc79a7", "#ff8a5b", "#9d9dff", "#c8ccd0")
_GO = {" ": "go", "\r": "go"}
# For each use of the window: the hint that it shows, and the command that each key sends.
_KEYS = "R record    M or 1-9 marker    Q quit", {"r": "record"}
_CUE_KEYS = "Space start or pause    R redo    Q stop", _GO | {"r": "redo"}
_GAME_KEYS = "Space start or pause    Q stop", _GO


def application() -> QtWidgets.QApplication:
    pg.setConfigOptions(background=PAPER, foreground=DIM, antialias=False)
    app: QtWidgets.QApplication = pg.mkQApp("myoedge")
    return app


class Lanes:
    """One plot with a lane for each channel. All lanes share a scale, which follows the signal."""

    def __init__(
        self,
        plot: pg.PlotItem,
        title: str,
        names: list[str],
        span: float,
        step: float = 1.0,
        unit: str = "counts",
    ) -> None:
        self._step, self._unit = step, unit
        self.plot, self._title, self._height = plot, title, 0.0
        plot.setRange(xRange=(-span, 0), yRange=(0.5 - len(names), 0.5), padding=0)
        plot.getAxis("left").setTicks([[(-i, name[:12]) for i, name in enumerate(names)], []])
        plot.setLabel("bottom", "seconds")
        plot.setTitle(title)
        self.curves = _curves(plot, len(names))

    def draw(self, times: Floats, values: Floats, centred: bool, height: float = 0.0) -> None:
        """A lane is `height` counts high, or else a round number that holds the signal."""
        needed = np.fmax.reduce(np.abs(values), axis=None, initial=4) * (2 if centred else 1)
        if not height:
            fits = self._height / 2 < needed <= self._height
            step = 2 ** (math.ceil(math.log2(needed)) - 3)
            height = self._height if fits else step * math.ceil(needed / step)
        if height != self._height:
            self._height = height
            worth = f"{height * self._step:g} {html.escape(self._unit)}"
            self.plot.setTitle(f"{self._title}: {worth} a lane")
        for lane, (curve, column) in enumerate(zip(self.curves, values.T, strict=True)):
            y = 0.96 * column / height - lane - (0 if centred else 0.48)
            curve.setData(times, y, connect="finite")


def _curves(plot: pg.PlotItem, count: int) -> list[pg.PlotCurveItem]:
    plot.setMouseEnabled(False, False)
    plot.setMenuEnabled(False)
    plot.hideButtons()
    curves = [pg.PlotCurveItem(pen=_COLOURS[i % len(_COLOURS)]) for i in range(count)]
    for curve in curves:
        plot.addItem(curve)
    return curves


class Window(QtWidgets.QWidget):
    """It closes when the acquisition ends; `error` then holds anything that went wrong."""

    def __init__(
        self,
        source: Acquisition,
        mains: float | None = None,
        span: float = 5.0,
        cued: bool = False,
        game: bool = False,
    ) -> None:
        super().__init__()
        self._source, self._cued, setup = source, cued, source.setup
        self._traces, self._bipolar = Traces(setup, span, mains), sensor(setup.sensor).bipolar
        self._game = game
        self._markers: dict[tuple[int, str], pg.InfiniteLine] = {}
        self.frames = 0
        self.error: MyoedgeError | OSError | None = None
        self.setWindowTitle("myoedge scope")
        self.setStyleSheet(f"background: {PAPER}")
        self.resize(1100, 680)

        self.about, self.remark, self.keys = Label(), Label(), Label()
        self.loss, self.clipping, self.recording = Label(), Label(), Label()
        self.headline, self.pace = Label(20), Bar()
        self.decision, self.arena, self.hand = DecisionPanel(), Arena(), HandView()
        self.arena.setVisible(game)
        self.pace.setVisible(cued)
        if game:
            hint, self._commands = _GAME_KEYS
        else:
            hint, self._commands = _CUE_KEYS if cued else _KEYS
        self.keys.say(hint, DIM)
        for label in (self.about, self.remark, self.headline):
            label.never_widen()
        self.remark.wrap(_REMARK_LINES)

        plots = pg.GraphicsLayoutWidget()
        plots.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)
        self.raw, self.filtered, self.envelope = (
            Lanes(plots.addPlot(0, column), title, setup.names, span, setup.step, setup.unit)
            for column, title in enumerate(("Raw", "Filtered", "Envelope"))
        )
        spectrum = plots.addPlot(1, 0, colspan=3)
        spectrum.setRange(xRange=(0, min(setup.rate / 2, 1000)), yRange=(-40, 40), padding=0)
        spectrum.setLabels(bottom="spectrum of the last second, raw (Hz)", left="dB")
        self.spectra = _curves(spectrum, len(setup.names))
        plots.ci.layout.setRowStretchFactor(0, 3)
        plots.ci.layout.setRowStretchFactor(1, 1)
        self._plots, self.response = plots, ResponsePlot()
        if game:  # It takes the room of all but the raw signal.
            for plot in (self.filtered.plot, self.envelope.plot, spectrum):
                plots.removeItem(plot)
            plots.ci.layout.setRowStretchFactor(1, 0)

        layout = QtWidgets.QVBoxLayout(self)
        layout.addLayout(_row(self.about, self.recording, self.clipping, self.loss))
        for widget in (self.headline, self.pace, self.decision):
            layout.addWidget(widget)
        middle = QtWidgets.QHBoxLayout()
        middle.addWidget(self.arena, 2)
        middle.addWidget(plots, 1)
        middle.addWidget(self.hand)
        layout.addLayout(middle, 1)
        layout.addLayout(_row(self.remark, self.keys))
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_FRAME_MS)
        self._show_state(source.state)

    def refresh(self) -> None:
        try:
            blocks = self._source.poll()
        except (MyoedgeError, OSError) as error:
            self.error, blocks = error, []
        if not self._source.running:
            self.close()
        if not blocks:
            return
        for block in blocks:
            self._traces.add(block)
        picture, adc = self._traces.picture(), self._source.setup.adc
        if adc:
            self.raw.draw(picture.times, picture.raw, False, adc.top + 1)
        else:  # printed numbers have no known range
            negative = bool(np.fmin.reduce(picture.raw, axis=None, initial=0) < 0)
            self.raw.draw(picture.times, picture.raw, negative)
        if not self._game:
            self._draw_filtered(picture)
        self._show_state(self._source.state)
        self.frames += 1

    def _draw_filtered(self, picture: Picture) -> None:
        self.filtered.draw(picture.times, picture.filtered, self._bipolar)
        self.envelope.draw(picture.times[1::2], picture.envelope[1::2], False)
        if self.frames % _SPECTRUM_EVERY == 0 and (spectrum := self._traces.spectrum()):
            for curve, column in zip(self.spectra, spectrum[1].T, strict=True):
                curve.setData(spectrum[0], column)

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        key = event.text().lower()
        if key in ("q", "\x1b"):
            self.close()
        elif event.isAutoRepeat():
            return
        elif key in self._commands:
            self._source.send(self._commands[key])
        elif key and key in "m123456789" and not self._cued:
            self._source.send("mark marker" if key == "m" else f"mark {key}")

    def closeEvent(self, event: QtGui.QCloseEvent) -> None:
        self._timer.stop()

    def _show_state(self, state: State) -> None:
        setup, notch, clipping = self._source.setup, self._traces.notch, self._traces.clipping()
        facts = ["synthetic"] if setup.synthetic else []
        facts += [f"{setup.rate:g} Hz", setup.sensor]
        if notch:
            facts.append(f"notch at {notch:g} Hz")
        self.about.say(", ".join([*facts, setup.title.partition("?")[0]]), DIM)
        self.loss.say(f"{state.lost} lost", RED if state.lost else GREEN)
        clipped = f"CLIPPING {' '.join(clipping)}" if clipping else "no clipping"
        self.clipping.say(clipped if setup.adc else "", RED if clipping else GREEN)
        if state.recording:
            self.recording.say(f"REC {state.recording[0].name} {state.recording[1]:.0f} s", RED)
        else:
            self.recording.say(f"saved {state.files[-1].path.name}" if state.files else "", DIM)
        self.remark.say(
            state.remark or "; ".join(reversed(state.warnings or setup.warnings)), AMBER
        )
        if state.cue:
            self._show_cue(state.cue)
        if state.readout:
            self.decision.draw(state.readout)
            if state.readout.hand:
                self.hand.draw(state.readout.hand)
        self.hand.setVisible(self.hand.pose is not None)
        if state.response:
            if self.response.plot.scene() is None:
                self._plots.addItem(self.response.plot, 2, 0, colspan=3)
                self._plots.ci.layout.setRowStretchFactor(2, 3)
            self.response.draw(state.response)
        if state.scene:
            self.arena.draw(state.scene)
        self.headline.setVisible(self._cued)
        self.decision.setVisible(state.readout is not None)
        self._show_markers(state)

    def _show_cue(self, cue: Cue) -> None:
        tail = ". Press Space" if cue.phase == "wait" else f"    {math.ceil(cue.left)} s"
        tail += "" if cue.angle is None else f"    {cue.angle:.0f}°"
        colour = {"go": GREEN, "wait": AMBER}.get(cue.phase, INK)
        self.headline.say(f"{cue.take}/{cue.takes}    {cue.text}{tail}", colour)
        self.pace.fill(cue.share, colour)

    def _show_markers(self, state: State) -> None:
        for marker in self._markers.keys() - set(state.markers):
            self.filtered.plot.removeItem(self._markers.pop(marker))
        for marker in state.markers:
            if marker not in self._markers:
                options = {"position": 0.98, "color": INK, "fill": PAPER}
                self._markers[marker] = pg.InfiniteLine(pen=INK, label=marker[1], labelOpts=options)
                self.filtered.plot.addItem(self._markers[marker])
            self._markers[marker].setPos((marker[0] - self._traces.end) / self._source.setup.rate)


def _row(wide: Label, *others: Label) -> QtWidgets.QHBoxLayout:
    row = QtWidgets.QHBoxLayout()
    row.setSpacing(24)
    row.addWidget(wide, 1)
    for label in others:
        row.addWidget(label)
    return row
