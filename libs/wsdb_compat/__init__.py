"""Keeps the libraries' released import paths and names working. `old_names.py` lists them.

An old path gives the very same module as the new one, so classes and state are never doubled.
"""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from operator import attrgetter
from types import ModuleType

from wsdb_compat.old_names import GROWN_MODULES, MOVED_MODULES, RENAMED

__all__ = ["keep_old_names"]


def keep_old_names() -> None:
    """A library that has any calls this as it is imported."""
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, _target: ModuleType | None = None, /
    ) -> ModuleSpec | None:
        if name in MOVED_MODULES:
            return ModuleSpec(name, _MovedLoader())
        loader = _RenamingLoader if name in RENAMED else name in GROWN_MODULES and _GrownLoader
        if loader and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = loader(name, spec.origin)
            return spec
        return None


class _MovedLoader(Loader):
    def exec_module(self, module: ModuleType) -> None:
        # The import system hands over whatever it finds here afterwards.
        sys.modules[module.__name__] = importlib.import_module(MOVED_MODULES[module.__name__])


class _GrownLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)

        def find(name: str) -> object:
            is_submodule = PathFinder.find_spec(f"{self.name}.{name}", module.__path__)
            if is_submodule or (name.startswith("__") and name != "__all__"):
                raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
            former = importlib.import_module(GROWN_MODULES[self.name])
            if name == "__all__":
                return [each for each in vars(former) if not each.startswith("_")]
            return getattr(former, name)

        vars(module)["__getattr__"] = find


class _RenamingLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        for old, new in RENAMED[self.name].items():
            class_name, _, old_name = old.rpartition(".")
            if class_name:
                setattr(getattr(module, class_name), old_name, property(attrgetter(new)))
            else:
                setattr(module, old_name, getattr(module, new))
