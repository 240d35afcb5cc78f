"""The family, given by name or as a statsmodels object."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import Any

from fwstats._core.errors import InputError
from fwstats._core.words import listing, show, suggestion
from fwstats._families import FAMILIES

_CANONICAL_LINKS = {"gaussian": "identity", "binomial": "logit", "poisson": "log"}
_OTHER_NAMES = {
    "normal": "gaussian",
    "linear": "gaussian",
    "logistic": "binomial",
    "logit": "binomial",
    "binary": "binomial",
    "survival": "cox",
    "coxph": "cox",
}


def resolve_family(family: Any) -> str:
    """Return the name of a family given by name or as a statsmodels object."""
    if isinstance(family, str):
        if family.lower() in FAMILIES:
            return family.lower()
        other = _OTHER_NAMES.get(family.lower())
        hint = f" Did you mean {other!r}?" if other else suggestion(family, FAMILIES)
        raise InputError(f"family must be one of {listing(FAMILIES)}, not {show(family)}.{hint}")
    kind = family if isinstance(family, type) else type(family)
    if not any(base.__module__.startswith("statsmodels.") for base in kind.__mro__):
        raise InputError(
            f"family must be one of {listing(FAMILIES)}, or a statsmodels family, "
            f"not {show(family)}."
        )
    name = kind.__name__.lower()
    if name not in _CANONICAL_LINKS:
        raise InputError(
            f"The {kind.__name__} family is not supported. Choose from {listing(FAMILIES)}."
        )
    if (
        family is not kind
        and (link := type(family.link).__name__).lower() != _CANONICAL_LINKS[name]
    ):
        raise InputError(
            f"The {kind.__name__} family is supported with its {_CANONICAL_LINKS[name]} link "
            f"only, not {link}. Pass family={name!r}."
        )
    return name


def resolve_families(
    family: Any, names: list[Hashable], survival: Collection[Hashable] = ()
) -> list[str]:
    """Return a family for each of several responses, from one family, a list or a dict."""
    if len(names) < 2:
        raise InputError(
            f"A multi-task model needs at least two responses, not {len(names)}. For one, use "
            "fwelnet."
        )
    if isinstance(family, Mapping):
        texts = [str(name) for name in names]
        for key in family:
            if str(key) not in texts:
                raise InputError(
                    f"family names {show(key)}, which is not a response ({listing(names)})."
                    f"{suggestion(key, names)}"
                )
        given = dict.fromkeys(map(str, survival), "cox") | {str(k): v for k, v in family.items()}
        if lacking := [text for text in texts if text not in given]:
            raise InputError(f"family has no entry for {listing(lacking)}. Give one a response.")
        family = [given[text] for text in texts]
    elif not isinstance(family, list | tuple):
        family = ["cox" if name in survival else family for name in names]
    if len(family) != len(names):
        raise InputError(f"family has {len(family)} entries for {len(names)} responses.")
    families = [resolve_family(one) for one in family]
    for name, kind in zip(names, families, strict=True):
        if name in survival and kind != "cox":
            raise InputError(f"The response {show(name)} needs the family 'cox', not {kind!r}.")
    return families
