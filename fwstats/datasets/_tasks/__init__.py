"""Twelve real prediction tasks, each with a Z that was never computed from its own responses."""

from __future__ import annotations

from fwstats._core.checks import choice
from fwstats.datasets._tasks import biology, general
from fwstats.datasets._tasks.task import PredictionTask

__all__ = ["TASKS", "PredictionTask", "load_task"]

_BUILDERS = {
    build.__name__: build
    for build in (
        biology.hiv_nvp_resistant,
        biology.hiv_tdf_from_azt,
        biology.mice_hdl,
        biology.gdsc_mek_inhibitor,
        biology.crc_metagenome,
        biology.dlbcl_rchop_cox,
        general.imdb_sentiment,
        general.usps_4v9,
        general.fredmd_indpro,
        general.ames_interactions,
        general.spi_health,
        general.bikeshare_counts,
    )
}
#: The names that `load_task` takes.
TASKS = tuple(_BUILDERS)


def load_task(name: str) -> PredictionTask:
    """Load one of twelve real prediction tasks with side information.

    ====================  ========  ==============  ============================================
    name                  family    rows, features  Z
    ====================  ========  ==============  ============================================
    hiv_nvp_resistant     binomial  744, 319        Known mutations, and their prevalence
    hiv_tdf_from_azt      gaussian  351, 215        Effects on resistance to another drug
    mice_hdl              gaussian  767, 10,346     Effects on another trait, chromosome, MAF
    gdsc_mek_inhibitor    gaussian  499, 850        Kind of measurement, the drug's pathway
    crc_metagenome        binomial  389, 448        Effects in other studies, prevalence
    dlbcl_rchop_cox       cox       232, 3,833      Effects under an older therapy
    imdb_sentiment        binomial  3,000, 3,344    A sentiment lexicon, word frequency
    usps_4v9              binomial  1,296, 252      A pixel's place and variance
    fredmd_indpro         gaussian  714, 690        Lag, and kind of series
    ames_interactions     gaussian  2,925, 596      Main effect or interaction
    spi_health            gaussian  3,000, 135      The trait that an item measures
    bikeshare_counts      poisson   3,000, 481      The term that a column belongs to
    ====================  ========  ==============  ============================================

    Parameters
    ----------
    name : str
        One of `TASKS`.

    Returns
    -------
    PredictionTask

    Examples
    --------
    >>> task = load_task("hiv_nvp_resistant")  # doctest: +SKIP
    >>> train, test = task.split(seed=0)  # doctest: +SKIP
    >>> results = task.model(train).fit()  # doctest: +SKIP
    >>> task.loss(results.predict(task.X.iloc[test], which="linear"), test)  # doctest: +SKIP
    """
    return _BUILDERS[choice("name", name, TASKS)]()
