"""What a fork does to the user's libraries: it copies their generators, and loses their threads."""

import contextlib
import gc
import pickle
import random
import sys
import zlib
from typing import Any

import numpy as np

JAX_ADVICE = (
    "fun uses JAX, which has already started in this process, and would hang in a forked worker. "
    "Pass vectorized=True with jax.vmap, or workers=concurrent.futures.ThreadPoolExecutor().map"
)


class Generators:
    """Those that the workers inherit. Each evaluation seeds them anew, from their state here, the
    run's seed and its own number. So no noise repeats, and none depends on the workers."""

    def __init__(self, seed: int) -> None:
        kinds = np.random.Generator, np.random.RandomState, random.Random
        found: list[Any] = [o for o in gc.get_objects() if type(o) in kinds]
        self.seed, self.keyed = seed, [(o, self.key_of(o)) for o in found]
        self.torch = sys.modules.get("torch")
        self.torch_key = self.torch and zlib.crc32(self.torch.get_rng_state().numpy().tobytes())

    @staticmethod
    def key_of(generator: Any) -> int:
        if isinstance(generator, np.random.Generator):
            return zlib.crc32(pickle.dumps(generator.bit_generator.state))
        is_own = isinstance(generator, random.Random)
        return zlib.crc32(
            pickle.dumps(generator.getstate() if is_own else generator.get_state(False))
        )

    def seed_for(self, evaluation: int) -> None:
        def mixed(key: Any) -> Any:
            return np.random.SeedSequence([key, evaluation, self.seed])

        for generator, key in self.keyed:
            if isinstance(generator, np.random.Generator):
                generator.bit_generator.state = type(generator.bit_generator)(mixed(key)).state
            elif isinstance(generator, random.Random):
                generator.seed(mixed(key).generate_state(4).tobytes())
            else:
                with contextlib.suppress(TypeError):  # it isn't a Mersenne Twister
                    generator.seed(mixed(key).generate_state(4))
        if self.torch:
            self.torch.default_generator.manual_seed(
                int(mixed(self.torch_key).generate_state(1)[0])
            )


def refuse_jax(*_: object, **__: object) -> None:
    raise RuntimeError(JAX_ADVICE)


def mend_libraries() -> None:
    """In a new worker. Without its caches, JAX must trace before it runs anything: a hook."""
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)
    bridge = sys.modules.get("jax._src.xla_bridge")
    if bridge and getattr(bridge, "backends_are_initialized", lambda: True)():
        jax = sys.modules["jax"]
        jax.clear_caches()
        jax.monitoring.register_event_duration_secs_listener(refuse_jax)
