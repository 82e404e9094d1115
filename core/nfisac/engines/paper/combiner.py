"""Step 1: the closed-form sensing combiner."""

import numpy as np

from nfisac.physics.echo import Echo


def best_combiner(echo: Echo) -> np.ndarray:
    """u ∝ D⁻¹ f_r, with D = G W Wᴴ Gᴴ + σ_z² I.

    G has rank one, so f_r is an eigenvector of D whatever W is, and u ∝ f_r.
    """
    return echo.best_combiner
