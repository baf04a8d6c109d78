"""The search puts `measures` into its solution's details."""

from typing import Any


def worth_of_measures(*_: Any) -> list[dict[str, Any]]:
    return []
