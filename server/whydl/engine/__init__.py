"""Rules and input facts in, the model out: answers, rounds and rule instances."""

from whydl.engine.numpy_setup import import_numpy, keep_freed_memory

import_numpy()
keep_freed_memory()
