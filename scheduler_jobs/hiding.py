"""Our packages have everyday names, so a user's own `solvers.py` or `cluster.py` can hide them."""

from importlib.util import find_spec
from pathlib import Path

_BESIDE_US = Path(__file__).resolve().parents[1]


def require_ours(*packages: str) -> None:
    """Raises an `ImportError` that names the file, if one hides any of `packages`."""
    for package in packages:
        found = find_spec(package)
        if found and found.origin and Path(found.origin).resolve() != _BESIDE_US / package / "__init__.py":
            raise ImportError(
                f"{found.origin} hides makespan's own package {package!r}. "
                "Rename it, or move it off Python's path.",
                name=package,
                path=found.origin,
            )
