"""The panel that shows what the board does."""

from PySide6 import QtWidgets

from myoedge.coach.readout import Level, Readout
from myoedge.rules.state import State
from myoedge.views.scope.widgets import AMBER, BLUE, DIM, GREEN, INK, RED, Bar, Label

_GAUGES_IN_A_ROW, _GAUGE_WIDTH = 4, 150


class DecisionPanel(QtWidgets.QWidget):
    """The decision and its cause on the left; on the right a gauge for effort and each output."""

    def __init__(self) -> None:
        super().__init__()
        self.headline, self.cause, self.origin = Label(20), Label(), Label()
        self.gauges: list[tuple[Label, Bar]] = []
        words, self._grid = QtWidgets.QVBoxLayout(), QtWidgets.QGridLayout()
        for label in (self.headline, self.cause, self.origin):
            label.never_widen()
            words.addWidget(label)
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(words, 1)
        layout.addLayout(self._grid)

    def draw(self, readout: Readout) -> None:
        if readout.state == State.DECIDED:
            colour = INK
        elif readout.is_fault:
            colour = RED
        else:
            colour = AMBER
        self.headline.say(readout.headline, colour)
        self.cause.say(readout.cause, colour)
        self.origin.say(readout.origin, DIM)
        gauges = [(level, BLUE) for level in readout.levels]
        if readout.has_effort:
            text = "-" if readout.effort is None else f"{readout.effort:.0%}"
            gauges.insert(0, (Level("effort", text, abs(readout.effort or 0)), GREEN))
        while len(self.gauges) < len(gauges):
            self._add_gauge()
        for (label, bar), (level, colour) in zip(self.gauges, gauges, strict=True):
            label.say(f"{level.name}: {level.text}")
            bar.fill(level.share, colour)

    def _add_gauge(self) -> None:
        row, column = divmod(len(self.gauges), _GAUGES_IN_A_ROW)
        label, bar = Label(), Bar()
        label.setFixedWidth(_GAUGE_WIDTH)
        bar.setFixedSize(_GAUGE_WIDTH, 12)
        pair = QtWidgets.QVBoxLayout()
        pair.addStretch()
        pair.addWidget(label)
        pair.addWidget(bar)
        pair.addStretch()
        self._grid.addLayout(pair, row, column)
        self.gauges.append((label, bar))
