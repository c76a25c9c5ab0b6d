"""A first guess that is a matrix: a list of rows, an array, a SciPy sparse matrix, or a file."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from obslearn.support.errors import InputError
from obslearn.support.limits import MOST_COLUMNS
from obslearn.support.wording import counted
from obslearn.tables.text.encoding import first_bytes, read_text

FORMS = (
    "expected identity, a matrix as a list of rows or in a .npz, .mtx or .npy file, or a function "
    "as model.py:name"
)

_SUFFIXES = (".npz", ".mtx", ".npy")
_LARGEST_CONTENT = 2**30  # Bytes: a thousand entries for each of the most sensors.


def is_matrix_file(guess: object) -> bool:
    """By its name."""
    return isinstance(guess, str | Path) and str(guess).strip().lower().endswith(_SUFFIXES)


def checked_matrix(guess: Any, size: int, folder: Path) -> sparse.csr_array:
    """(sensors, size). A file's path starts from `folder`."""
    source = "a matrix"
    if is_matrix_file(guess):
        path = folder / Path(str(guess).strip().replace("\\", "/")).expanduser()
        guess, source = _read(path), f"the matrix in {path}"
    if not sparse.issparse(guess):
        try:
            guess = np.atleast_2d(guess if np.iscomplexobj(guess) else np.asarray(guess, float))
        except (TypeError, ValueError):
            raise InputError(f"{FORMS}. Each row needs {counted(size, 'number')}.") from None
    needs = f"{source} needs one row per sensor, each of {counted(size, 'finite number')}"
    if guess.shape[1:] != (size,) or guess.shape[0] > MOST_COLUMNS:
        turned = " Is it transposed?" * (guess.shape[0] == size)
        raise InputError(f"{needs}; found shape {guess.shape}.{turned}")
    matrix = sparse.csr_array(guess, copy=True)
    if np.iscomplexobj(matrix.data) or not np.isfinite(matrix.data).all():
        raise InputError(f"{needs}; found others among its entries.")
    matrix = matrix.astype(np.float64)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _read(path: Path) -> Any:
    """By its content. No pickle is loaded."""
    start = first_bytes(path)
    try:
        if start.startswith(b"\x93NUMPY"):
            return np.load(path, allow_pickle=False, mmap_mode="r")
        if not start.startswith(b"PK"):
            return _read_matrix_market(path)
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _LARGEST_CONTENT:
                raise ValueError("it unpacks to more than a gigabyte")
        with np.load(path, allow_pickle=False) as arrays:
            if len(arrays.files) == 1:
                return arrays[arrays.files[0]]
        matrix = sparse.load_npz(path)
        if hasattr(matrix, "check_format"):  # Compiled code trusts the indices.
            matrix.check_format(full_check=True)
        return matrix
    except Exception as error:  # A damaged file fails in any of a dozen ways.
        raise InputError(
            f"{path} holds no matrix that can be read ({str(error).rstrip('.')}). Write it with "
            "scipy.sparse.save_npz, scipy.io.mmwrite or numpy.save."
        ) from error


def _read_matrix_market(path: Path) -> Any:
    from io import BytesIO

    from scipy.io import mminfo, mmread

    content = (read_text(path).strip() + "\n").encode()
    if mminfo(BytesIO(content))[2] > len(content):
        raise ValueError("it is shorter than its header says")
    return mmread(BytesIO(content))
