"""What a fork does to the user's libraries: it copies their generators, and loses their threads."""

import contextlib
import gc
import pickle
import random
import sys
import zlib
from collections import Counter
from typing import Any

import numpy as np

Name = tuple[int, int]  # of a generator: its first state's key, and its place among its twins
JAX_ADVICE = (
    "fun uses JAX, which has already started in this process, and would hang in a forked worker. "
    "Pass vectorized=True with jax.vmap, or workers=concurrent.futures.ThreadPoolExecutor().map; "
    "or call multiprocessing.set_start_method('spawn'), with a fun that can be pickled"
)


def key_of(generator: Any) -> int:
    """Changes with its state."""
    if isinstance(generator, np.random.Generator):
        state: Any = generator.bit_generator.state
    elif isinstance(generator, np.random.RandomState):
        state = generator.get_state(False)
    elif isinstance(generator, random.Random):
        state = generator.getstate()
    else:
        state = generator.get_state().numpy().tobytes()
    return zlib.crc32(pickle.dumps(state))


def reseed(generator: Any, seeds: np.random.SeedSequence) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = type(generator.bit_generator)(seeds).state
    elif isinstance(generator, np.random.RandomState):
        with contextlib.suppress(TypeError):  # it isn't a Mersenne Twister
            generator.seed(seeds.generate_state(4))
    elif isinstance(generator, random.Random):
        generator.seed(seeds.generate_state(4).tobytes())
    else:
        generator.manual_seed(int(seeds.generate_state(1)[0]))


class Generators:
    """Those that the workers inherit. Each evaluation seeds anew the global ones of NumPy and
    `random`, and any other that f was seen to advance: from their state here, the run's seed and
    its own number. So no noise repeats, and none depends on the workers. One that f only copies
    is part of f, and stays as it is."""

    def __init__(self, seed: int, global_keys: list[int] | None = None) -> None:
        self.seed = seed
        self.globals = [np.random.mtrand._rand, vars(random)["_inst"]]
        self.global_keys = global_keys or [key_of(o) for o in self.globals]
        kinds = np.random.Generator, np.random.RandomState, random.Random
        found: list[Any] = [o for o in gc.get_objects() if type(o) in kinds]
        if torch := sys.modules.get("torch"):
            found.append(torch.default_generator)
        self.others: dict[Name, Any] = {}
        twins: Counter[int] = Counter()
        for generator in found:
            if generator not in self.globals:
                twins[key := key_of(generator)] += 1
                self.others[key, twins[key]] = generator

    def __reduce__(self) -> tuple[Any, ...]:
        """A spawned worker has made its own, by importing and unpickling f."""
        return Generators, (self.seed, self.global_keys)

    def seed_for(self, evaluation: int, drawn: set[Name]) -> None:
        keyed = [(name[0], o) for name, o in self.others.items() if name in drawn]
        for key, generator in [*zip(self.global_keys, self.globals, strict=True), *keyed]:
            reseed(generator, np.random.SeedSequence([key, evaluation, self.seed]))

    def drawn_besides(self, drawn: set[Name]) -> set[Name]:
        return {n for n, o in self.others.items() if n not in drawn and key_of(o) != n[0]}


def refuse_jax(*_: object, **__: object) -> None:
    raise RuntimeError(JAX_ADVICE)


def mend_libraries() -> None:
    """In a forked worker. Without its caches, JAX must trace before it runs anything: a hook."""
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)
    bridge = sys.modules.get("jax._src.xla_bridge")
    if bridge and getattr(bridge, "backends_are_initialized", lambda: True)():
        jax = sys.modules["jax"]
        jax.clear_caches()
        jax.monitoring.register_event_duration_secs_listener(refuse_jax)
