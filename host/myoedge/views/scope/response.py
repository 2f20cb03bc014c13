"""The scope's plot of an evoked response, with a model's prediction over it."""

import html

import numpy as np
from PySide6 import QtCore  # noqa: F401 - before pyqtgraph, which then uses this binding

import pyqtgraph as pg  # isort: skip

from myoedge.coach.response import SECONDS, Response
from myoedge.views.scope.widgets import AMBER, INK


class ResponsePlot:
    """Its scale only grows, so that a quiet second does not look like a large error."""

    def __init__(self) -> None:
        self.plot, self._reach = pg.PlotItem(), 0.0
        self.plot.setTitle(
            f'<span style="color: {INK}">Measured</span> and '
            f'<span style="color: {AMBER}">predicted from the stimulus alone</span>'
        )
        self.plot.setLabel("bottom", "seconds")
        self.plot.setXRange(-SECONDS, 0, padding=0)
        self.plot.setMouseEnabled(False, False)
        self.plot.setMenuEnabled(False)
        self.plot.hideButtons()
        self.measured, self.predicted = pg.PlotCurveItem(pen=INK), pg.PlotCurveItem(pen=AMBER)
        self.plot.addItem(self.measured)
        self.plot.addItem(self.predicted)

    def draw(self, response: Response) -> None:
        times = np.linspace(-SECONDS, 0, len(response.measured))
        self.measured.setData(times, response.measured, connect="finite")
        self.predicted.setData(times, response.predicted, connect="finite")
        reach = np.fmax.reduce(np.abs([response.measured, response.predicted]), None, initial=0)
        if reach > self._reach:
            self._reach = reach
            self.plot.setYRange(-reach, reach)
            self.plot.setLabel("left", html.escape(response.unit))
