"""Packed and invalid values, as the CF conventions and the netCDF library have them.

xarray knows neither valid ranges nor the default fill values, and h5py none of this.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from obslearn.support.arrays import Mask

# What stands in a NetCDF file where nothing was written, by type. A byte has no value to spare.
_DEFAULT_FILLS = {
    **{f"i{size}": 1 - 2 ** (8 * size - 1) + (size == 8) for size in (2, 4, 8)},
    **{f"u{size}": 2 ** (8 * size) - 1 - (size == 8) for size in (2, 4, 8)},
    **dict.fromkeys(("f4", "f8"), 9.969209968386869e36),
}


def unpacked(raw: np.ndarray, attributes: Mapping[str, Any], is_netcdf: bool) -> np.ndarray:
    """From the values as they are stored, with NaN for those that the attributes rule out."""
    if raw.dtype.kind not in "fiu":
        return raw
    attributes = _with_default_fill(attributes, raw.dtype) if is_netcdf else attributes
    if raw.dtype.kind == "i" and _is_unsigned(attributes):
        raw = raw.astype(f"u{raw.itemsize}")
    scale, offset = _packing(attributes)
    values = raw if (scale, offset) == (1, 0) else raw * scale + offset
    invalid = _is_invalid(raw, raw.dtype, attributes)
    return np.where(invalid, np.nan, values) if invalid.any() else values


def from_xarray(
    values: np.ndarray, attributes: Mapping[str, Any], encoding: Mapping[str, Any]
) -> np.ndarray:
    """The same for a variable that xarray may have unpacked already."""
    if values.dtype.kind not in "fiu":
        return values
    # Arithmetic drops the encoding, but keeps a range that then no longer holds.
    if "dtype" not in encoding or np.dtype(encoding["dtype"]).kind not in "fiu":
        is_fill = values == _DEFAULT_FILLS["f8"]
        return np.where(is_fill, np.nan, values) if is_fill.any() else values
    if not {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"} & {*encoding}:
        return unpacked(values, attributes, is_netcdf=True)
    dtype, (scale, offset) = np.dtype(encoding["dtype"]), _packing(encoding)
    attributes = _with_default_fill({**encoding, **attributes}, dtype)
    raw = (values.astype(np.float64) - offset) / scale
    # Single precision may not tell neighbouring packed values apart.
    slack = 0.0 if (scale, offset) == (1, 0) else np.abs(np.spacing(values) / scale)
    if dtype.kind != "f":
        raw, dtype = (
            raw.round(),
            np.dtype(f"u{dtype.itemsize}" if _is_unsigned(encoding) else dtype),
        )
    return np.where(_is_invalid(raw, dtype, attributes, slack), np.nan, values)


def _with_default_fill(attributes: Mapping[str, Any], dtype: np.dtype[Any]) -> Mapping[str, Any]:
    """It gives way to a stated one, except in floats, where no reading is so large."""
    fill = None if _is_unsigned(attributes) else _DEFAULT_FILLS.get(dtype.str[1:])
    is_used = dtype.kind == "f" or "_FillValue" not in attributes
    return {**attributes, "default_fill": fill if is_used else None}


def _is_unsigned(attributes: Mapping[str, Any]) -> bool:
    return "true" in str(attributes.get("_Unsigned")).lower()


def _numbers(attributes: Mapping[str, Any], name: str) -> np.ndarray:
    values = np.ravel(attributes.get(name, ()))
    return values if values.dtype.kind in "fiu" else np.empty(0)


def _packing(attributes: Mapping[str, Any]) -> tuple[Any, Any]:
    """The scale and the offset, whose precision is that of the unpacked values."""
    scale, offset = (_numbers(attributes, name)[:1] for name in ("scale_factor", "add_offset"))
    kind = np.result_type(np.float32, *(own for own in (scale, offset) if len(own))).type
    return kind(scale.sum() or 1), kind(offset.sum())


def _is_invalid(
    raw: np.ndarray, dtype: np.dtype[Any], attributes: Mapping[str, Any], slack: Any = 0
) -> Mask:
    """`raw` holds the values as they are stored in this type, give or take `slack`."""

    def stored(name: str) -> np.ndarray:
        own = _numbers(attributes, name)
        is_cast = dtype.kind == "f" or (own.dtype.kind == "i" and _is_unsigned(attributes))
        return own.astype(dtype) if is_cast else own

    def beyond(values: np.ndarray, low: np.ndarray, high: np.ndarray, slack: Any) -> Mask:
        lowest, highest = np.append(low, -np.inf)[0], np.append(high, np.inf)[0]
        return np.asarray((values < lowest - slack) | (values > highest + slack))

    with np.errstate(all="ignore"):
        both, (scale, offset) = stored("valid_range"), _packing(attributes)
        ends = (both[:1], both[1:]) if len(both) == 2 else map(stored, ("valid_min", "valid_max"))
        low, high = ends
        invalid = beyond(raw, low, high, slack)
        # Against the conventions, many files give the range of packed integers unpacked.
        floats = np.concatenate([[], *(end for end in (low, high) if end.dtype.kind == "f")])
        if dtype.kind != "f" and len(floats) and ((floats % 1).any() or invalid.mean() > 0.5):
            invalid = beyond(raw * scale + offset, low, high, abs(scale) * (slack + 0.5))
        for marker in (*stored("_FillValue"), *stored("default_fill"), *stored("missing_value")):
            invalid |= np.abs(raw - marker) <= slack if np.ndim(slack) else raw == marker
    return invalid
