"""Surface EMG from the electrode to a model running on an Arduino.

The names in `__init__.pyi` are imported on first use, so that the command line starts quickly.
"""

import lazy_loader
import serial

from myoedge import moved

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
# `from myoedge import *` brings no module, and must work without the estimators' extra.
__all__ = [name for name in __all__ if name not in ("datasets", "Classifier", "Regressor")]

serial.protocol_handler_packages.append("myoedge.sim")  # pyserial now opens sim:// too
moved.install()
