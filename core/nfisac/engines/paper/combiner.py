"""Step 1: the closed-form sensing combiner."""

import numpy as np

from nfisac.physics.echo import Echo


def best_combiner(echo: Echo, precoders: np.ndarray) -> np.ndarray:
    """u ∝ D⁻¹ f_r, with D = G W Wᴴ Gᴴ + σ_z² I.

    G has rank one, so f_r is an eigenvector of D and the inverse is a division.
    """
    leakage = np.linalg.norm(echo.transmit @ precoders) ** 2
    combiner = echo.receive / (1 + leakage * np.linalg.norm(echo.receive) ** 2 / echo.noise)
    return combiner / np.linalg.norm(combiner)
