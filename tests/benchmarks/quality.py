"""How close the default solve comes to the best known WSR, and to a long search.

python -m tests.benchmarks.quality [--seeds N] [--scenes N] [NAME ...]
"""

import argparse

import numpy as np
from threadpoolctl import threadpool_limits

import nfisac
from tests.scenes import CASE_NAMES, KINDS, assert_sound_path, best_known, case, random_scene

LONG_SEARCH_STARTS = 4000


def report(name, shares, seconds, extra=""):
    print(
        f"{name:20} worst {min(shares):.2%}  mean {np.mean(shares):.2%}  "
        f"under 99.5%: {sum(share < 0.995 for share in shares)}/{len(shares)}  "
        f"{np.mean(seconds):.2f} s{extra}",
        flush=True,
    )


def reference_case(name, seeds):
    results = [nfisac.solve(case(name), seed=seed) for seed in range(seeds)]
    assert_sound_path(results[0])
    report(name, [r.wsr / best_known(name)["wsr"] for r in results], [r.seconds for r in results])


def generated(kind, scenes):
    shares, seconds, margins = [], [], []
    for index in range(scenes):
        scenario = random_scene(kind, index)
        results = [nfisac.solve(scenario, seed=seed) for seed in range(2)]
        assert_sound_path(results[0])
        long = nfisac.solve(scenario, seed=99, starts=LONG_SEARCH_STARTS)
        best = max(result.wsr for result in [long, *results])
        shares += [result.wsr / best for result in results]
        seconds += [result.seconds for result in results]
        if kind == "multipath":
            rivals = [nfisac.solve(scenario, scheme=name).wsr for name in ("random", "grid")]
            margins.append(results[0].wsr / np.array(rivals) - 1)
    extra = ""
    if margins:
        extra = "  least lead over random {:+.2%}, over grid {:+.2%}".format(
            *np.min(margins, axis=0)
        )
    report(kind, shares, seconds, extra)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--scenes", type=int, default=8)
    parser.add_argument("names", nargs="*", default=[*CASE_NAMES, *KINDS])
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for name in arguments.names:
            if name in KINDS:
                generated(name, arguments.scenes)
            else:
                reference_case(name, arguments.seeds)
