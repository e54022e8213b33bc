"""The buffers that a module's forward pass writes, kept as they were before the candidates."""

from typing import Any


def is_power_iteration(layer: Any, name: str) -> bool:
    """Both of PyTorch's spectral norms keep an X_u and an X_v, but so may a user's own layer."""
    stem = name[:-2]
    pair = {f"{stem}_u", f"{stem}_v"}
    is_norm = hasattr(layer, f"{stem}_orig" if stem else "n_power_iterations")
    return name in pair and is_norm and all(hasattr(layer, each) for each in pair)


def written_buffers(module: Any) -> list[tuple[Any, str]]:
    """Not every buffer, since a mask or a quantised weight may be too large to copy."""
    return [
        (layer, name)
        for layer in module.modules()
        for name, _ in layer.named_buffers(recurse=False)
        if getattr(layer, "track_running_stats", False) or is_power_iteration(layer, name)
    ]


class Statistics:
    def __init__(self, module: Any | None) -> None:
        self.places = [] if module is None else written_buffers(module)
        self.kept: list[Any] | None = None

    def reset(self) -> None:
        """Comes before each evaluation, so that none sees what another has left."""
        if self.kept is None:
            self.kept = [getattr(layer, name).clone() for layer, name in self.places]
            return
        for (layer, name), before in zip(self.places, self.kept, strict=True):
            getattr(layer, name).copy_(before)

    def hand_back(self) -> None:
        """Until the next candidate, they are the user's to change."""
        if self.kept is not None:
            self.reset()
            self.kept = None
