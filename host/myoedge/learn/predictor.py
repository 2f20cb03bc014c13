"""What a trainer makes: outputs from rows of features."""

from myoedge.learn.mlp import Mlp
from myoedge.learn.pnn import Pnn

Predictor = Mlp | Pnn
