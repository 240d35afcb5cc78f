"""Run one part of the calibration, or all of them.

    python -m benchmarks.calibration [{side,debias,discover,seeds,evaluation} [ARGUMENT ...]]

Each part takes --help.
"""

import sys
from functools import partial

from benchmarks.calibration import claims, evaluation, side

PARTS = {
    "side": side.main,
    **{part: partial(claims.main, part) for part in claims.PARTS},
    "evaluation": evaluation.main,
}

if not sys.argv[1:]:
    for main in PARTS.values():
        main([])
        print()
elif sys.argv[1] in PARTS:
    PARTS[sys.argv[1]](sys.argv[2:])
else:
    sys.exit(__doc__)
