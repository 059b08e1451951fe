"""What a step's ``competence`` may know of the call of `pm.sample` that consults it."""

from pymc_sbm.models.libraries.for_pymc import _locals_of


def nuts_has_options() -> bool:
    """Whether `pm.sample` was given ``target_accept`` or ``nuts``, which only NUTS can take."""
    found = _locals_of("sample") or {}
    options = {**found, **found.get("kwargs", {})}
    return any(options.get(name) for name in ("nuts", "target_accept"))
