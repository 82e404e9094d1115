"""The first table of docs/other-papers.md, and two rivals on the same draws.

python -m tests.benchmarks.other_papers [--draws N] [--searched N]
"""

import argparse
import itertools

import numpy as np
from threadpoolctl import threadpool_limits

import nfisac
from nfisac.scenario.examples import examples

BIT = np.log(2)


def spread(values):
    return f"{np.mean(values):.2f} ± {1.96 * np.std(values, ddof=1) / len(values) ** 0.5:.2f}"


def exhaustive_selection(scene, transmit=8, receive=8):
    """The capacity of the best 4 × 4 from λ/2 lines along x, by water-filling on every subset."""
    h = 0
    for path in scene.users[0].paths:
        back, out = (
            np.exp(-1j * np.pi * np.arange(count) * np.sin(azimuth) * np.cos(elevation))
            for count, (azimuth, elevation) in ((receive, path.arrival), (transmit, path.departure))
        )
        h += complex(*path.gain) * np.outer(back, out)
    rows, columns = (np.array(list(itertools.combinations(range(n), 4))) for n in h.shape)
    subsets = h[rows[:, None, :, None], columns[:, None, :]]
    gains = np.linalg.svd(subsets, compute_uv=False) ** 2 / scene.users[0].noise
    level = ((scene.max_power + np.cumsum(1 / gains, -1)) / np.arange(1, 5)).min(-1, keepdims=True)
    return np.log2(np.maximum(level * gains, 1)).sum(axis=-1).max()


def rates(scenario, seeds, scheme, starts):
    results = nfisac.solve_many(scenario, seeds, scheme=scheme, starts=starts)
    return np.array([result.wsr for result in results]) / BIT


def main(draws, searched):
    study = nfisac.load_study(examples("studies")["mimo-capacity"].path)
    both, receiver, selection, fixed = study.series()
    lines, sides = study.point(1, fixed)[0], study.sweep.values[::-2]
    print("Fixed lines:", spread(still := rates(lines, range(draws), fixed.scheme, 1)))
    scenes = [lines.draw(seed) for seed in range(draws)]
    exact = np.array([exhaustive_selection(scene) for scene in scenes[: draws // 4]])
    print("Exhaustive selection adds", spread(exact - still[: len(exact)]))
    print("  at the receiver alone", spread([exhaustive_selection(s, 4) for s in scenes] - still))
    ours = rates(study.point(1, selection)[0], range(searched // 3), selection.scheme, 1)
    print(f"  ours reaches {np.mean(ours / exact[: len(ours)]):.2%} of it", flush=True)
    for side, series in itertools.product(sides, (both, receiver)):
        scenario = study.point(side, series)[0]
        single = rates(scenario, range(draws), series.scheme, 1)
        default = rates(scenario, range(searched), series.scheme, None)
        gain = spread(default - single[:searched])
        print(f"{series.key}, {side} λ: {spread(single)}; the search adds {gain}", flush=True)
        if (side, series) == (sides[0], both):
            # Both the best of 100 separate ascents and the search cut to 100 starts.
            separate = [
                rates(scenario.draw(n), range(100), "movable", 1).max() for n in range(searched)
            ]
            best = np.maximum(separate, rates(scenario, range(searched), "movable", 100))
            shares = default / best
            print(f"  of 100 starts: mean {shares.mean():.2%}, least {shares.min():.2%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--searched", type=int, default=30)
    with threadpool_limits(1):
        main(**vars(parser.parse_args()))
