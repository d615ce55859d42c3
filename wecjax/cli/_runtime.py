"""How the commands set JAX up: precision, the cache of compiled code, cores and processes."""

import contextlib
import os
import sys
from collections.abc import Iterator

import jax
import psutil

from .._errors import InputError
from ..studies import Case, is_quadratic
from . import _compiled_cache as compiled_cache

_PATIENCE = (
    "--xla_cpu_collective_call_warn_stuck_timeout_seconds=3600 "
    "--xla_cpu_collective_call_terminate_timeout_seconds=86400"
)
_QUICK_EMITTERS = "--xla_cpu_use_fusion_emitters=false"
_UNOPTIMISED = "jax_disable_most_optimizations"
_MOST_QUICK_PHASORS = 400  # harmonics × degrees of freedom; more would lose what compiling saves


def configure(float32: bool, parallel: bool) -> None:
    """Set JAX up for a command.

    Args:
        float32: Whether to compute in single precision.
        parallel: Whether the command shares its seas among the cores.
    """
    jax.config.update("jax_enable_x64", not float32)
    compiled_cache.enable()
    chosen = "JAX_NUM_CPU_DEVICES" in os.environ or "device_count" in os.environ.get(
        "XLA_FLAGS", ""
    )
    if parallel:
        # XLA ends the process if one core waits 40 s for another, as a slow sea can make it.
        os.environ["XLA_FLAGS"] = f"{_PATIENCE} {os.environ.get('XLA_FLAGS', '')}"
    if parallel and not chosen:
        # One solve keeps one core busy, so each core becomes a device with seas of its own.
        affinity = getattr(psutil.Process(), "cpu_affinity", None)
        with contextlib.suppress(RuntimeError):  # a host program has started JAX already
            jax.config.update(
                "jax_num_cpu_devices", len(affinity()) if affinity else os.cpu_count()
            )


def prefer_quick_compiling() -> None:
    """XLA's older code generator takes half the time. It must be chosen before JAX starts."""
    if "use_fusion_emitters" not in (flags := os.environ.get("XLA_FLAGS", "")):
        os.environ["XLA_FLAGS"] = f"{_QUICK_EMITTERS} {flags}"


@contextlib.contextmanager
def compiling_for_one_solve(case: Case) -> Iterator[None]:
    """A small linear case solves in less time than optimising its code would take."""
    small = (len(case.omega) + case.extra_harmonics) * case.design.dofs <= _MOST_QUICK_PHASORS
    before = jax.config.read(_UNOPTIMISED)
    jax.config.update(_UNOPTIMISED, before or (small and is_quadratic(case)))
    try:
        yield
    finally:
        jax.config.update(_UNOPTIMISED, before)


@contextlib.contextmanager
def joined(coordinator: str | None, processes: int | None, rank: int | None) -> Iterator[None]:
    """Work with the other processes of a job. SLURM and Open MPI supply what is left out.

    Args:
        coordinator: The HOST:PORT of process 0.
        processes: How many processes there are.
        rank: This one's number, from 0.
    """
    sys.stdout.flush()
    results = os.dup(1)
    os.dup2(2, 1)  # the collectives' library writes its greetings to standard output
    try:
        try:
            jax.distributed.initialize(
                coordinator, processes, rank, coordinator_bind_address=coordinator
            )
        except (ValueError, RuntimeError) as error:
            raise InputError(
                f"cannot join the other processes ({error}). Launch with srun, or give "
                "--coordinator, --processes and --rank."
            ) from error
        yield
    finally:
        os.dup2(results, 1)
        os.close(results)
