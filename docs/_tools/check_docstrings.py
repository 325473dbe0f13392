"""Validate the public docstrings with numpydoc, under the checks that pyproject.toml selects.

Usage: python docs/_tools/check_docstrings.py [TEXT ...]

With arguments, only the names that contain one of the given texts are checked.
"""

import dataclasses
import inspect
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import get_validation_checks, validate
from public_names import public_members, public_objects

SETTINGS = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
CHECKS = get_validation_checks(set(SETTINGS["tool"]["numpydoc_validation"]["checks"]))
#: Functions and estimators need See Also and Examples. Results, warnings and methods do not.
SECTIONS = {"SA01", "EX01"}
#: Users do not construct results or warnings, so their constructors need no Parameters.
CONSTRUCTOR = {"PR01"}


def numpydoc_faults(name: str, waived: set[str]) -> Iterator[str]:
    """Yield what numpydoc finds wrong with one docstring."""
    for code, message in validate(name)["errors"]:
        if code in CHECKS - waived:
            yield f"{name}: {code} {message}"


def class_faults(name: str, cls: type) -> Iterator[str]:
    """Yield the faults of a class, of its attributes and of its methods."""
    is_estimator = hasattr(cls, "fit")
    yield from numpydoc_faults(name, set() if is_estimator else SECTIONS | CONSTRUCTOR)

    entries = NumpyDocString(inspect.getdoc(cls) or "")["Attributes"]
    described = {part.strip() for entry in entries if entry.desc for part in entry.name.split(",")}
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    for field in fields:
        if not field.name.startswith("_") and field.name not in described:
            yield f"{name}: the Attributes section does not describe {field.name}"

    for member_name, member in public_members(cls).items():
        if callable(getattr(cls, member_name)):
            yield from numpydoc_faults(f"{name}.{member_name}", SECTIONS)
        elif not member.__doc__ and member_name not in described:
            yield f"{name}: neither a docstring nor the Attributes section describes {member_name}"


def function_faults(name: str, function: object) -> Iterator[str]:
    """Yield the faults of a function, which must also say in Notes what it assumes."""
    yield from numpydoc_faults(name, set())
    if not NumpyDocString(inspect.getdoc(function) or "")["Notes"]:
        yield f"{name}: there is no Notes section"


def main(texts: list[str]) -> int:
    """Print every fault, and return the exit status."""
    faults: list[str] = []
    for name, value in public_objects().items():
        if not texts or any(text in name for text in texts):
            check = class_faults if inspect.isclass(value) else function_faults
            faults.extend(check(name, value))
    print("\n".join(faults) or "The public docstrings are valid.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
