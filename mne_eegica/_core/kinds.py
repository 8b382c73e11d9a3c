"""The kinds of artifact and the labellers, by name. ``--help`` reads this module."""

from collections.abc import Iterable

from .checks import check_option

# Kind NAME is the class KIND in artifacts/kinds/NAME.py.
KINDS = ("eye", "heart", "muscle", "line", "channel")
LABELLERS = ("eegica", "iclabel")


def artifact_kinds(name: str, value: object) -> list[str]:
    """Resolve ``"all"``, a kind or several to a list in the usual order."""
    many = isinstance(value, Iterable) and not isinstance(value, str)
    wanted = list(value) if many else [value]  # type: ignore[call-overload]
    if not wanted:
        raise ValueError(f"{name} is empty. Give 'all', or any of {', '.join(KINDS)}.")
    for item in wanted:
        check_option(f"Each of {name}", item, ("all", *KINDS))
    return [kind for kind in KINDS if kind in wanted or "all" in wanted]
