"""A hand, seen from its palm, with each finger as far closed as its servo. It only draws."""

import math
from itertools import pairwise

from PySide6 import QtCore, QtGui, QtWidgets

from myoedge.coach.readout import HandPose
from myoedge.views.scope.widgets import AMBER, BLUE, DIM, INK, PAPER

# In widths of the palm, whose top left corner is the origin.
_PALM = QtCore.QRectF(0, 0, 1, 1)
_FINGER_LENGTH, _THUMB_LENGTH = 0.95, 0.75
_BONES = (0.45, 0.32, 0.23)  # shares of a finger
_BENDS = (85, 95, 50)  # degrees at each joint, when it is closed
_THUMB_OPEN, _THUMB_SWING = 215, 140  # degrees, clockwise from the right
_PALM_COLOUR = "#2a3440"
_CENTRE = QtCore.Qt.AlignmentFlag.AlignCenter


class HandView(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.pose: HandPose | None = None
        self.setFixedWidth(250)

    def draw(self, pose: HandPose) -> None:
        if pose != self.pose:
            self.pose = pose
            self.update()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        if (pose := self.pose) is None:
            return
        painter = QtGui.QPainter(self)
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
        self._caption(painter, pose)
        size = min(self.width() / 2, (self.height() - 90) / 2.2)
        painter.translate(self.width() / 2 - 0.25 * size, 90 + _FINGER_LENGTH * size + 10)
        painter.scale(size, size)
        painter.setPen(QtCore.Qt.PenStyle.NoPen)
        painter.setBrush(QtGui.QColor(_PALM_COLOUR))
        painter.drawRoundedRect(_PALM, 0.15, 0.15)
        thumb = next((name for name in pose.fingers if "thumb" in name.lower()), None)
        others = [closed for name, closed in pose.fingers.items() if name != thumb]
        for place, closed in enumerate(others):
            knuckle = QtCore.QPointF((place + 0.5) / len(others), 0.05)
            _digit(painter, _finger(knuckle, closed or 0), min(0.2, 0.8 / len(others)), closed)
        if thumb is not None:
            _digit(painter, _thumb(pose.fingers[thumb] or 0), 0.22, pose.fingers[thumb])

    def _caption(self, painter: QtGui.QPainter, pose: HandPose) -> None:
        painter.setFont(QtGui.QFont(self.font().family(), 16))
        painter.setPen(QtGui.QColor(INK))
        painter.drawText(QtCore.QRectF(0, 10, self.width(), 34), _CENTRE, pose.grip)
        if pose.locked:
            painter.setPen(QtGui.QColor(AMBER))
            painter.drawText(QtCore.QRectF(0, 44, self.width(), 34), _CENTRE, "LOCKED")


def _finger(knuckle: QtCore.QPointF, closed: float) -> list[QtCore.QPointF]:
    """It curls towards the viewer, so it shortens and then folds over the palm."""
    joints, angle = [knuckle], 0.0
    for bone, bend in zip(_BONES, _BENDS, strict=True):
        angle += math.radians(bend * closed)
        joints.append(joints[-1] - QtCore.QPointF(0, _FINGER_LENGTH * bone * math.cos(angle)))
    return joints


def _thumb(closed: float) -> list[QtCore.QPointF]:
    joints = [QtCore.QPointF(0.05, 0.8)]
    for share in (0.7, 1.0):
        angle = math.radians(_THUMB_OPEN + _THUMB_SWING * closed * share)
        step = QtCore.QPointF(math.cos(angle), math.sin(angle))
        joints.append(joints[-1] + step * (_THUMB_LENGTH / 2))
    return joints


def _digit(
    painter: QtGui.QPainter, joints: list[QtCore.QPointF], width: float, closed: float | None
) -> None:
    """Each bone has an outline, since it may lie over the last. One with no pulses is grey."""
    for start, end in pairwise(joints):
        for colour, thickness in ((PAPER, width + 0.03), (DIM if closed is None else BLUE, width)):
            pen = QtGui.QPen(QtGui.QColor(colour), thickness)
            pen.setCapStyle(QtCore.Qt.PenCapStyle.RoundCap)
            painter.setPen(pen)
            painter.drawLine(start, end)
