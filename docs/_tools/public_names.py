"""List the public objects of hcpval, for the API reference and for the check of its docstrings."""

import functools
import importlib
import inspect

MODULES = ("hcpval", "hcpval.estimator", "hcpval.testing")


def public_objects() -> dict[str, object]:
    """Return every public function and class, by its full name."""
    modules = [importlib.import_module(name) for name in MODULES]
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in modules
        for name in module.__all__
    }


def public_members(cls: type) -> dict[str, object]:
    """Return the public methods and properties that hcpval itself gives to a class."""
    kinds = (property, functools.cached_property, classmethod, staticmethod)
    own_bases = [base for base in reversed(cls.__mro__) if base.__module__.startswith("hcpval")]
    return {
        name: member
        for base in own_bases
        for name, member in vars(base).items()
        if not name.startswith("_")
        and (inspect.isfunction(member) or isinstance(member, kinds))
        # scikit-learn adds methods such as set_fit_request to each estimator.
        and not getattr(member, "__module__", "").startswith("sklearn")
    }
