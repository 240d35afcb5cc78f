"""Run the calibration of evaluations and prediction intervals."""

import sys

from benchmarks.calibration.evaluation import main

sys.exit(not main())
