"""The volatility model, and a twin with exp and tanh, in JAX at its best against the engine.

The peers get the memory as a second state, no cut, no radius, the regime in its cheapest form,
compilation left out of the timing, all cores, and the fastest of their variants.
"""

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

os.environ.setdefault("XLA_FLAGS", f"--xla_force_host_platform_device_count={os.cpu_count()}")

import diffrax
import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.engine import VOLATILITY, path_steps, run
from benchmarks.report import Row, in_turns

jax.config.update("jax_enable_x64", True)
DT, STEPS, PATHS = 2**-12, 10 * 2**12, 1000
CURVED = VOLATILITY.replace(**{"state.x.drift": "a + b*tanh(x) - c*x", "state.x.diffusion": "sigma*exp(-v)"})


def _coefficients(x: Any, v: Any, second: Any) -> tuple[Any, Any]:
    drift = jnp.where(second, 2 + 3 * x - 5 * x**3, 1 + 4 * x - 4 * x**3)
    return drift, jnp.where(second, 0.5, 1.0) * v


def _curved_coefficients(x: Any, v: Any, second: Any) -> tuple[Any, Any]:
    a, b, c, sigma = (jnp.where(second, *pair) for pair in [(2.0, 1.0), (3.0, 4.0), (5.0, 4.0), (0.5, 1.0)])
    return a + b * jnp.tanh(x) - c * x, sigma * jnp.exp(-v)


def _switched(second: Any, uniform: Any) -> Any:
    return second ^ (uniform < jnp.where(second, 2.0, 1.0) * -np.expm1(-3 * DT) / 3)


def _scan(key: Any, paths: int, block: int, coefficients: Callable[..., Any]) -> Any:
    """Random numbers are drawn `block` steps at a time."""

    def step(state: Any, draws: Any) -> Any:
        (x, v, second), (normal, uniform) = state, draws
        drift, diffusion = coefficients(x, v, second)
        return (
            x + drift * DT + diffusion * DT**0.5 * normal,
            v + (x * x - v) * DT,
            _switched(second, uniform),
        ), None

    def steps(state: Any, key: Any) -> Any:
        noise, switch = jax.random.split(key)
        draws = (
            jax.random.normal(noise, (block, paths)),
            jax.random.uniform(switch, (block, paths), jnp.float32),
        )
        return jax.lax.scan(step, state, draws)

    start = jnp.ones(paths), jnp.full(paths, 1 / 3), jnp.zeros(paths, bool)
    return jax.lax.scan(steps, start, jax.random.split(key, STEPS // block))[0][0]


def _diffrax(key: Any, paths: int) -> Any:
    def solve(key: Any) -> Any:
        noise, switch = jax.random.split(key)
        # 64 alternating stays reach far beyond T = 10.
        jumps = jnp.cumsum(jax.random.exponential(switch, (64,)) / jnp.tile(jnp.array([1.0, 2.0]), 32))
        second = jnp.cumsum(jnp.zeros(STEPS, jnp.int8).at[jnp.ceil(jumps / DT).astype(int)].add(1)) % 2 == 1

        def both(t: Any, y: Any) -> tuple[Any, Any]:
            return _coefficients(y[0], y[1], second[jnp.round(t / DT).astype(int)])

        terms = diffrax.MultiTerm(
            diffrax.ODETerm(lambda t, y, args: jnp.array([both(t, y)[0], y[0] ** 2 - y[1]])),
            diffrax.ControlTerm(
                lambda t, y, args: jnp.array([both(t, y)[1], 0]), diffrax.UnsafeBrownianPath((), noise)
            ),
        )
        options = {"adjoint": diffrax.ForwardMode(), "max_steps": STEPS, "throw": False}
        return diffrax.diffeqsolve(
            terms, diffrax.Euler(), 0.0, 10.0, DT, jnp.array([1, 1 / 3]), **options
        ).ys[0, 0]

    return jax.vmap(solve)(jax.random.split(key, paths))


def _variants(solver: Callable[..., Any]) -> Iterator[Callable[[], Any]]:
    """On one device, and with the paths split over one device a core."""
    key, cores = jax.random.key(0), jax.device_count()
    whole, split = jax.jit(partial(solver, paths=PATHS)), jax.pmap(partial(solver, paths=PATHS // cores))
    yield lambda: np.asarray(whole(key))
    yield lambda: np.asarray(split(jax.random.split(key, cores)))


def _scans(coefficients: Callable[..., Any]) -> list[Callable[[], Any]]:
    solvers = [partial(_scan, block=block, coefficients=coefficients) for block in (1, 16, 256)]
    return [job for solver in solvers for job in _variants(solver)]


def rows() -> Iterator[Row]:
    for name, model, jobs, target in [
        ("diffrax Euler under vmap", VOLATILITY, [*_variants(_diffrax)], 30),
        ("jax.lax.scan", VOLATILITY, _scans(_coefficients), 8),
        ("jax.lax.scan with exp and tanh", CURVED, _scans(_curved_coefficients), 8),
    ]:
        ours = run(model, dt=DT)
        for job in jobs:
            x, reference = job(), ours().x.values
            if not abs(x.mean() - reference.mean()) < 5 * np.hypot(x.std(), reference.std()) / PATHS**0.5:
                raise RuntimeError(f"{name} does not solve the same equation")
        own, *theirs = in_turns(ours, *jobs, rounds=3)
        detail = " / ".join(f"{time / path_steps(DT) * 1e9:.1f} ns" for time in (min(theirs), own))
        yield Row(f"{name} / ours", min(theirs) / own, "≥", target, detail)
