"""Which of a binomial response's two levels is the event."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

from fwstats._core.errors import InputError, warn
from fwstats._core.words import decoded, listing, show
from fwstats._inputs.tables.columns import as_text, is_number

# Words for the level that studies compare against, and for the one that they set out to predict.
_REFERENCE = re.compile(
    r"\b(controls?|ctrl|ctl|normal|healthy|hc|well|surviv(ed|ors?|al|ing)|alive|living|lived|benign"
    r"|wt|wild ?type|placebo|sham|vehicle|mock|baseline|reference|negative|neg|absent|censored|free"
    r"|no|non\w*|not|never|without|un(affected|treated|exposed|infected|mutated)|false|remission"
    r"|stayed|retained|legit(imate)?|ok|stable|primary|good|pass(ed)?|cn|n)\b"
)
_EVENT = re.compile(
    r"\b(cases?|dead|deaths?|died|deceased|diseased?|ill|sick|cancer|carcinoma|tumou?r|malignant"
    r"|affected|infected|relapsed?|recurr(ed|ence)|events?|mutant|patients?|positive|pos|present"
    r"|yes|true|fraud|churn(ed)?|default(ed)?|progress(ed|ion)|metasta(tic|sis)|expired|y)\b"
)


def event_position(event: Any, levels: tuple[Hashable, ...], name: Hashable) -> int:
    """Return where the event is among two levels: the one that is named, or else the later."""
    if event is None:
        _warn_if_doubtful(levels, name)
        return 1
    if isinstance(event, Hashable):
        if event in levels:
            return levels.index(event)
        # Numbers that were held as text have been read as numbers.
        text = as_text(float(event) if isinstance(event, str) and is_number(event) else event)
        if text in (texts := [as_text(level) for level in levels]):
            return texts.index(text)
    raise InputError(
        f"event={show(event)} is not a level of the response {show(name)}. Choose one of "
        f"{listing(levels)}."
    )


def _warn_if_doubtful(levels: tuple[Hashable, ...], name: Hashable) -> None:
    first, later = map(decoded, levels)
    # An order other than the alphabet's was chosen by the user.
    if not (isinstance(first, str) and isinstance(later, str)) or first > later:
        return
    if _leaning(first) > _leaning(later):
        warn(
            f"The model is of the probability that {show(name)} is {show(later)}, the later level, "
            f"though {show(first)} looks like the event. Pass event={first!r} to model that, or "
            f"event={later!r} to keep this."
        )


def _leaning(level: str) -> int:
    """Return 1 for a label that reads as an event, −1 for a reference, and 0 for any other."""
    if level.endswith(("+", "-")):  # As in ER+, which sorts before ER-.
        return 1 if level.endswith("+") else -1
    words = re.sub(r"[\W_\d]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", level)).lower()
    # The reference comes first, since 'no relapse' and 'disease-free' have a word of each kind.
    return -1 if _REFERENCE.search(words) else int(bool(_EVENT.search(words)))
