"""Rules and input facts in, the model out: answers, rounds and rule instances."""

from whydl.engine.processor import import_numpy

import_numpy()
