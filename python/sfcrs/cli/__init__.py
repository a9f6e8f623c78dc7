"""The command line: arguments, self-documentation, errors, files and progress."""

import os
import sys

if "numpy" not in sys.modules:  # a program is starting: idle BLAS threads would only spin against the kernels
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
