"""Which models make a cell. A cube keeps these numbers, so that all its cells and fresh solves agree.

A number rises when a change moves results by more than the tolerance, and the older models stay.
"""

from collections.abc import Mapping

from sweeps.errors import InputError

RELEASED_MODELS = {"store": 1, "price_chain": 1}
"""Those of a cube that names none."""

NEWEST_MODELS = {"store": 1, "price_chain": 2, "controller": 1, "urdb": 2}
"""A cube that names no "urdb" has the first reading of a record."""


def known_models(models: Mapping[str, int] | None) -> dict[str, int]:
    """The models to solve with: these, or else the newest."""
    for name, number in (models or {}).items():
        if not 1 <= number <= NEWEST_MODELS.get(name, 0):
            raise InputError(
                f"The cube was made with version {number} of the {name.replace('_', ' ')} model, which this "
                "release does not have. Upgrade storage-sweeps to solve more cells like its own."
            )
    return dict(NEWEST_MODELS if models is None else RELEASED_MODELS | dict(models))
