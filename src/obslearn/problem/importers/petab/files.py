"""The YAML file that names the parts of a PEtab problem."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from obslearn.problem.importers.petab.formulas import petab_module
from obslearn.problem.validation import Origin
from obslearn.problem.yaml_file import is_petab, read_document
from obslearn.support.errors import InputError
from obslearn.support.wording import quoted

_TABLES = ("parameter", "observable", "measurement", "condition", "experiment", "mapping")


@dataclass(frozen=True)
class Files:
    """Of one problem."""

    version: int
    model: Path
    tables: dict[str, list[Path]]
    """By kind, such as `measurement`."""


def files_of(path: Path) -> Files:
    """Checked against PEtab's schema."""
    document, origin = read_document(path)
    if not is_petab(document):
        raise InputError(
            f"{path} is not a PEtab problem: it has no format_version. A problem file needs "
            "its tables beside it, as in `obslearn fit PROBLEM.yaml OBSERVATIONS.csv`."
        )
    version = str(document["format_version"]).partition(".")[0]
    if version not in ("1", "2"):
        raise origin.error(("format_version",), "only versions 1 and 2 are supported.")
    for name, extension in _checked(document, version, origin).get("extensions", {}).items():
        if version == "1" or extension.get("required", True):
            raise origin.error(("extensions", name), "extensions are not supported.")
    if version == "1":
        key, problems = "problems", document["problems"]
        models = [model for problem in problems for model in problem["sbml_files"]]
        parameters = document["parameter_file"]
        document = {"parameter_files": [parameters] if isinstance(parameters, str) else parameters}
        document |= problems[0] if problems else {}
    else:
        key, models = "model_files", [one["location"] for one in document["model_files"].values()]
        for name, one in document[key].items():
            if one["language"] != "sbml":
                cause = f"the language {quoted(one['language'])} is not supported, only SBML."
                raise origin.error((key, name), cause)
    if len(models) != 1:
        cause = "several models in one problem are not supported." if models else "name a model."
        raise origin.error((key,), cause)

    def local(name: object) -> Path:
        if "://" in str(name):
            raise InputError(
                f"{path}: {quoted(name)} is an address. Download it, and name the file."
            )
        return origin.folder / str(name)

    tables = {kind: list(map(local, document.get(f"{kind}_files", []))) for kind in _TABLES}
    return Files(int(version), local(models[0]), tables)


def _checked(document: dict[str, Any], version: str, origin: Origin) -> dict[str, Any]:
    validate = petab_module("v1.yaml").validate_yaml_syntax
    from jsonschema import ValidationError  # It comes with petab.

    try:
        validate(document | {"format_version": f"{version}.0.0"})
    except ValidationError as error:
        raise origin.error(tuple(error.path) or ("PEtab",), f"{error.message[:200]}.") from None
    return document
