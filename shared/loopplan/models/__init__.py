"""The registry of models."""

import importlib
import pkgutil

from loopplan.model import Model

_packages = [importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)]
MODELS: dict[str, Model] = {package.MODEL.name: package.MODEL for package in _packages if hasattr(package, "MODEL")}
