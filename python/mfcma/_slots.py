"""Where a module holds its parameters, so that each is found again after the module changes."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any


def by_path(module: Any) -> dict[str, Any]:
    """A subclass's own named_parameters may rename them, or take fewer arguments."""
    return dict(sys.modules["torch"].nn.Module.named_parameters(module, remove_duplicate=False))


def at_path(module: Any, path: str) -> Any:
    *steps, last = path.split(".")
    try:
        for step in steps:
            module = module._modules[step]
        return module._parameters[last]
    except (AttributeError, KeyError):
        return None


class Slots:
    """A slot is a parameter's path in the module, or its given name if it has no path."""

    def __init__(self, module: Any | None, named: Mapping[Any, Any]) -> None:
        self.module = module
        self.seen: dict[Any, Any] = {} if module is None else by_path(module)  # each slot's last
        self.paths = {path: path for path in self.seen}  # where that was
        slots: dict[int, list[Any]] = {}
        for path, parameter in self.seen.items():
            slots.setdefault(id(parameter), []).append(path)
        self.of_name = {name: slots.get(id(given), [name]) for name, given in named.items()}
        self.seen |= {name: given for name, given in named.items() if id(given) not in slots}

    def parameter(self, slot: Any) -> Any:
        """The one that is there now, or else the last if it has only moved, as pruning moves it."""
        if slot not in self.paths:
            return self.seen[slot]
        found = at_path(self.module, self.paths[slot])
        if found is not None:
            self.seen[slot] = found
            return found
        for path, parameter in by_path(self.module).items():
            if parameter is self.seen[slot]:
                self.paths[slot] = path
                return parameter
        return None
