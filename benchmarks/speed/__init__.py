"""Speed and memory beside other solvers. Run ``make bench``; ``ARGS=--help`` has the options."""
