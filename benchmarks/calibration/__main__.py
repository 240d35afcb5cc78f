"""Run the calibration of the test of Z."""

from benchmarks.calibration.side import main

main()
