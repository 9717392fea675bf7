"""Rules and input facts in, the model out: answers, rounds and rule instances."""

from whydl.base.allocator import keep_freed_memory
from whydl.engine.numpy_setup import import_numpy

import_numpy()
keep_freed_memory()
