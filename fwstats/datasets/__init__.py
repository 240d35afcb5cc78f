"""Real data sets with side information, twelve prediction tasks, and the paper's simulations.

The breast-cancer table ships with scikit-learn. The other real data sets are downloaded from their
authors' repositories on first use, checked against a SHA-256 sum and cached; this needs the
``datasets`` extra. Where the environment variable ``FWSTATS_DATA`` names a folder that holds the
file, that copy is read instead.
"""

from fwstats.datasets._colorectal import load_colorectal
from fwstats.datasets._real import (
    Dataset,
    load_breast_cancer,
    load_mirna,
    load_preeclampsia,
    load_verlaat,
)
from fwstats.datasets._simulations import (
    Simulation,
    simulate_figure1,
    simulate_multitask,
    simulate_setting1,
    simulate_setting2,
    simulate_setting3,
)
from fwstats.datasets._tasks import TASKS, PredictionTask, load_task

__all__ = [
    "TASKS",
    "Dataset",
    "PredictionTask",
    "Simulation",
    "load_breast_cancer",
    "load_colorectal",
    "load_mirna",
    "load_preeclampsia",
    "load_task",
    "load_verlaat",
    "simulate_figure1",
    "simulate_multitask",
    "simulate_setting1",
    "simulate_setting2",
    "simulate_setting3",
]
