"""The kinds of data: how a model predicts what was measured. A subclass of `kind.Observation` here is found unasked."""

from importlib import import_module
from pkgutil import iter_modules

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
