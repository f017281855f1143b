"""The folders mirror the source, but for oracle/, laws/, faults/ and formats/, which cut across it."""

import os

# The workers already fill the cores, and BLAS's idle threads spin. NumPy reads this as it is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
