"""How long each step of a track is on show: as long as it takes to see what it changes."""

import numpy as np

from nfisac_gui.document.track import Track

LAUNCH_SECONDS = 0.9
"""For the beams to grow from the array, as playback begins."""
_SECONDS_A_CROSSING = 1.5
_SECONDS_FOR_ALL_GAIN = 1.5
_STEP_SECONDS = (0.004, 1.1)
_LONGEST_SECONDS = 6.0


def step_seconds(track: Track) -> np.ndarray:
    """(steps - 1,): the time from each step to the next."""
    scores = np.nan_to_num([step.objective_value for step in track.steps], posinf=1e30)
    if track.steps[0].minimised:
        scores = np.log(np.maximum(scores, 1e-30))
    gains = np.abs(np.diff(scores)) + np.abs(np.diff([min(s.shortfall, 1) for s in track.steps]))
    gains /= max(gains.sum(), 0.05 * (1 if track.steps[0].minimised else scores.max()), 1e-300)
    travel = np.zeros(len(gains))
    for key, group in track.groups.items():
        if group.moves and (side := max(group.extent)):
            moves = np.linalg.norm(np.diff(track.path(key), axis=0), axis=-1)
            travel = np.maximum(travel, moves.max(axis=1, initial=0) / side)
    # Late in a search, antennas may jump far for next to nothing; that is shown quickly.
    worth = 0.2 + 0.8 * np.sqrt(np.minimum(40 * gains, 1))
    seconds = _SECONDS_FOR_ALL_GAIN * gains + _SECONDS_A_CROSSING * travel * worth
    seconds = seconds.clip(*_STEP_SECONDS)
    return seconds * min(_LONGEST_SECONDS / max(seconds.sum(), 1e-9), 1)


def advanced(seconds: np.ndarray, position: float, elapsed: float) -> float:
    """The position `elapsed` seconds on, for a track with these `step_seconds`."""
    clock, steps = np.append(0, seconds.cumsum()), np.arange(len(seconds) + 1)
    return float(np.interp(np.interp(position, steps, clock) + elapsed, clock, steps))
