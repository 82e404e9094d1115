"""Where blocks run: in this process, on the local cores, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager

from nfisac.errors import InputError
from nfisac.scenario.schema import Quantity
from nfisac.studies.work import Block, Record, solve_block

Finished = Generator[tuple[Block, list[Record]], None, None]
JOBS = Quantity(
    "Jobs", "Worker processes; left out, one for each core", "count", 1, 1024, optional=True
)
_POLL_SECONDS = 0.1
_CLUSTER_BACKLOG = 1024
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def solve_blocks(
    blocks: Sequence[Block], jobs: int | None, scheduler: str | None, cancelled: Callable[[], bool]
) -> Finished:
    """Each block with its records, as they finish."""
    if not blocks:
        return
    if scheduler:
        with _cluster(scheduler) as executor:
            yield from _drain(executor, deque(blocks), _CLUSTER_BACKLOG, cancelled)
    elif jobs == 1:
        for block in blocks:
            records = solve_block(block, cancelled)
            if cancelled():
                return
            yield block, records
    else:
        yield from _on_local_cores(deque(blocks), jobs, cancelled)


def _on_local_cores(
    queue: deque[Block], jobs: int | None, cancelled: Callable[[], bool]
) -> Finished:
    """A dead worker breaks its pool. The blocks in flight then run alone, to find the cause."""
    import loky

    jobs = min(jobs or loky.cpu_count(), len(queue))
    while queue and not cancelled():
        try:
            with _pool(jobs) as executor:
                yield from _drain(executor, queue, 2 * jobs, cancelled)
        except BrokenExecutor:
            for suspect in [queue.popleft() for _ in range(min(2 * jobs, len(queue)))]:
                try:
                    with _pool(1) as executor:
                        yield from _drain(executor, deque([suspect]), 1, cancelled)
                except BrokenExecutor as error:
                    cause = str(error).strip().splitlines()[0]
                    yield suspect, suspect.unsolved("failed", f"its worker died: {cause}")


def _drain(
    executor: Executor, queue: deque[Block], backlog: int, cancelled: Callable[[], bool]
) -> Finished:
    """Run the queue. Whatever is unfinished when this ends is put back at its front."""
    running: dict[Future, Block] = {}
    try:
        while (queue or running) and not cancelled():
            while queue and len(running) < backlog:
                future = executor.submit(solve_block, queue[0])
                running[future] = queue.popleft()
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                try:
                    records = future.result()
                except BrokenExecutor:
                    raise
                except Exception as error:  # The cluster gave the block up, or could not send it.
                    records = running[future].unsolved("failed", f"{type(error).__name__}: {error}")
                yield running.pop(future), records
    finally:
        queue.extendleft(running.values())


@contextmanager
def _pool(jobs: int) -> Iterator[Executor]:
    """Unlike the standard pool, loky's takes lambdas and needs no __main__ guard in scripts."""
    import loky

    # Idle workers time out, so that none outlives a killed parent for long.
    executor = loky.ProcessPoolExecutor(jobs, timeout=20, env=_ONE_THREAD)
    try:
        yield executor
    finally:
        executor.shutdown(wait=True, kill_workers=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        reason = 'needs Dask; install it in the nfisac folder with: pip install ".[cluster]"'
        raise InputError(reason, "scheduler") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach {address} ({error})", "scheduler") from None
    with client:
        executor = client.get_executor(pure=False)
        try:
            yield executor
        finally:
            executor.shutdown(wait=False)
