from .boards.settings import Settings as Settings
from .boards.settings import Stream as Stream
from .dsp.filters import Chain as Chain
from .dsp.pipeline import Pipeline as Pipeline
from .errors import MyoedgeError as MyoedgeError
from .files.read import read as read
from .files.recording import Recording as Recording
from .files.study import read_study as read_study
from .hil.flash import flash as flash
from .link.device import Device as Device
from .link.items import Block as Block
from .link.items import Prediction as Prediction
from .link.recorder import record as record
from .methods.calibrate import calibrate as calibrate
from .methods.model import Model as Model
from .methods.model import load_model as load_model
from .methods.train import train as train

__version__: str
