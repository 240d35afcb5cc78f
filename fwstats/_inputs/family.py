"""The family, given by name or as a statsmodels object."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import Any

from fwstats._core.errors import InputError
from fwstats._core.words import listing, near_pairs, show, suggestion
from fwstats._families import COX, FAMILIES, Family

_NAMES = ", ".join(map(repr, FAMILIES))


def resolve_family(family: Any, var_power: Any = None) -> Family:
    """Return a family that is given by name or as a statsmodels object."""
    found = _look_up(family)
    if var_power is None:
        return found
    tuned = found.with_var_power(var_power)
    if tuned != found and not isinstance(family, str | type):
        raise InputError(
            f"var_power={var_power} differs from that of the family object. Give it in one place."
        )
    return tuned


def _look_up(family: Any) -> Family:
    if isinstance(family, Family):
        return family
    if isinstance(family, str):
        if pairs := near_pairs([family], FAMILIES):
            return FAMILIES[str(pairs[0][1])]
        other = next((n for n, f in FAMILIES.items() if near_pairs([family], f.other_names)), None)
        hint = f" Did you mean {other!r}?" if other else suggestion(family, FAMILIES)
        raise InputError(f"family must be one of {_NAMES}, not {show(family)}.{hint}")
    kind = family if isinstance(family, type) else type(family)
    if not any(base.__module__.startswith("statsmodels.") for base in kind.__mro__):
        raise InputError(
            f"family must be one of {_NAMES}, or a statsmodels family, not {show(family)}."
        )
    for known in FAMILIES.values():
        if known.statsmodels and known.statsmodels[0] == kind.__name__:
            break
    else:
        raise InputError(f"The {kind.__name__} family is not supported. Choose from {_NAMES}.")
    wanted = known.statsmodels[1].lower()
    if family is not kind and (link := type(family.link).__name__).lower() != wanted:
        raise InputError(
            f"The {kind.__name__} family is supported with its {wanted} link only, not {link}. "
            f"Pass family={known.name!r}."
        )
    return known if family is kind else known.from_statsmodels(family)


def resolve_families(
    family: Any, names: list[Hashable], survival: Collection[Hashable] = (), var_power: Any = None
) -> list[Family]:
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
        given = dict.fromkeys(map(str, survival), COX) | {str(k): v for k, v in family.items()}
        if lacking := [text for text in texts if text not in given]:
            raise InputError(f"family has no entry for {listing(lacking)}. Give one a response.")
        family = [given[text] for text in texts]
    elif not isinstance(family, list | tuple):
        family = [COX if name in survival else family for name in names]
    if len(family) != len(names):
        raise InputError(f"family has {len(family)} entries for {len(names)} responses.")
    families = [resolve_family(one) for one in family]
    if var_power is not None:
        # If no family takes it, the first says so.
        takers = [k for k, kind in enumerate(families) if hasattr(kind, "var_power")] or [0]
        for k in takers:
            families[k] = resolve_family(family[k], var_power)
    for name, kind in zip(names, families, strict=True):
        if name in survival and not kind.survival:
            raise InputError(
                f"The response {show(name)} needs the family 'cox', not {kind.name!r}."
            )
    return families
