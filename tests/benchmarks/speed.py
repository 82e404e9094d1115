"""The fast engine's speed on one core, as ratios to the paper engine, and how its cost grows.

python -m tests.benchmarks.speed [ratios] [scaling]
"""

import sys
import time
import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits

import nfisac
from tests.scenes import case

SCENES = [case(f"paper-{antennas}") for antennas in (1, 2, 3, 4)]
MOVABLE = ["users.1.center", "users.2.center", "target.position", "transmit_array.center"]


def timed(work):
    """The mean seconds and WSR of the results that `work` gives."""
    started = time.perf_counter()
    results = work()
    return (time.perf_counter() - started) / len(results), np.mean([r.wsr for r in results])


def moves():
    """Each object of each scene, 10 cm away in each of five directions, with the design before."""
    rng = np.random.default_rng(0)
    for scene in SCENES:
        for seed in range(5):
            before = nfisac.solve(scene, seed=seed, starts=1)
            for key in MOVABLE:
                angle = rng.uniform(0, 2 * np.pi)
                shift = 0.1 * np.array([np.cos(angle), 0, np.sin(angle)])
                yield scene.with_value(key, scene.value_at(key) + shift), seed, before


def workloads():
    moved = list(moves())
    return {
        "one start": lambda: [nfisac.solve(s, seed=i, starts=1) for s in SCENES for i in range(20)],
        "default": lambda: [nfisac.solve(s, seed=i) for s in SCENES for i in range(3)],
        "batch of 50": lambda: [r for s in SCENES for r in nfisac.solve_many(s, range(50))],
        "moved, warm": lambda: [
            nfisac.solve(s, seed=i, starts=1, warm_start=r) for s, i, r in moved
        ],
        "moved, cold": lambda: [nfisac.solve(s, seed=i, starts=1) for s, i, _ in moved],
    }


def ratios():
    nfisac.solve(SCENES[0], "paper", max_iterations=1)
    paper, wsr = timed(lambda: [nfisac.solve(s, "paper", seed=i) for s in SCENES for i in range(3)])
    print(f"{'paper engine':14} {paper * 1e3:8.1f} ms          WSR {wsr:.3f}")
    for name, work in workloads().items():
        seconds, wsr = timed(work)
        print(f"{name:14} {seconds * 1e3:8.1f} ms {paper / seconds:6.1f}×  WSR {wsr:.3f}")


def sized(elements, users, antennas):
    rng = np.random.default_rng(0)
    spots = rng.uniform((-10, 1, 6), (10, 2, 25), (users, 3))
    return SCENES[0].with_values(
        {
            "transmit_array.elements": elements,
            "transmit_array.length": max(1, (elements - 1) * 0.005),
            "users": [{"center": at, "antennas": antennas, "region_side": 0.2} for at in spots],
        }
    )


def scaling():
    sizes = [(elements, 2, 2) for elements in (8, 128, 1024, 10_240)]
    sizes += [(128, users, 2) for users in (5, 10, 20)] + [(1024, 8, 4)]
    print("elements users antennas | one start, ms | an iteration, ms | default, s | peak, MB")
    for size in sizes:
        scene = sized(*size)
        results = [nfisac.solve(scene, seed=seed, starts=1) for seed in range(3)]
        one = np.mean([result.seconds for result in results])
        each = np.mean(
            [nfisac.solve(scene, starts=1, max_iterations=10).seconds / 10 for _ in range(3)]
        )
        default = nfisac.solve(scene).seconds
        tracemalloc.start()
        nfisac.solve(scene)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(
            *size, f"| {one * 1e3:.0f} | {each * 1e3:.1f} | {default:.2f} | {peak:.0f}", flush=True
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:] or ["ratios", "scaling"]:
            {"ratios": ratios, "scaling": scaling}[part]()
