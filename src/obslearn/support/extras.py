"""Packages that only some formats need."""

from importlib import import_module
from typing import Any

from obslearn.support.errors import InputError


def from_extra(module: str, extra: str, need: str) -> Any:
    """A module that comes with one of the extras. `need` says what it is needed for."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{need} needs {module.partition('.')[0]}, which cannot be imported ({error}). "
            f'Install the extra {extra}: pip install "obslearn[{extra}]"'
        ) from error
