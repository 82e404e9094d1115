"""Computes the beams in space, as textures of their lobes. Runs on worker threads."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nfisac.export.beams import Beam
from nfisac.export.shading import lobe_levels
from nfisac.physics.design import Step
from nfisac.physics.lobe_fields import FINE, Grain, LobeSampler, LobeValues
from nfisac.physics.lobes import Lobe, footprint_of
from nfisac_gui.document.map_settings import NONE, SHEETS, MapSettings
from nfisac_gui.document.step_cache import StepCache
from nfisac_gui.document.track import Moment


@dataclass(frozen=True, eq=False)
class BeamImage:
    moment: Moment
    settings: MapSettings
    beams: list[Beam]
    tops: np.ndarray
    """(beams,): the true peak of each, which is the top of its colour scale."""
    found: LobeValues
    """At the moment's last real step."""
    texels: np.ndarray
    """(lobes, z, y, x, 2), from `lobe_levels`; empty if no beam is drawn in space."""

    @property
    def lobes(self) -> tuple[Lobe, ...]:
        return self.found.lobes[: len(self.texels)]

    @property
    def flat(self) -> bool:
        return self.lobes[0].flat

    @property
    def colors(self) -> list[str]:
        by_index = {beam.index: beam.color for beam in self.beams}
        return [by_index[lobe.beam] for lobe in self.lobes]

    def strongest_along(self, eye: np.ndarray, way: np.ndarray) -> np.ndarray:
        """(beams,): the most that each reaches on a line of sight; zero where it is not drawn."""
        seen = self.found.strongest_along(eye[None], way)[:, 0] if self.lobes else np.empty(0)
        owners = np.array([lobe.beam for lobe in self.lobes])
        return np.array([seen[owners == beam.index].max(initial=0) for beam in self.beams])


class BeamMaker:
    def __init__(self, grain: Grain) -> None:
        self.grain, self._sampler = grain, LobeSampler(grain, keeps=grain is not FINE)
        self._steps = StepCache[tuple[LobeValues, np.ndarray]]()

    def make(
        self,
        moment: Moment,
        settings: MapSettings,
        cancelled: Callable[[], bool],
        rival: BeamImage | None = None,
    ) -> BeamImage | None:
        """None if cancelled. Each scale reaches up to the peak of that beam of a `rival` too."""
        scenario = moment.track.scenario
        beams, space = settings.beams(scenario), settings.space_in(scenario)
        indices = [beam.index for beam in beams]
        spots = footprint_of(scenario.transmit_array).makes_spots(scenario.wavelength)
        flat = space == SHEETS or not spots
        others = (
            dict(zip((b.key for b in rival.beams), rival.tops.tolist(), strict=True))
            if rival
            else {}
        )
        least = {b.index: others[b.key] for b in beams if others.get(b.key, np.inf) < np.inf}

        def compute(step: Step) -> tuple[LobeValues, np.ndarray] | None:
            found = self._sampler.sample(
                scenario, step, indices, settings.quantity, flat, cancelled
            )
            if found is None:
                return None
            found.peaks.update((k, max(found.peaks[k], top)) for k, top in least.items())
            texels = [
                lobe_levels(values, lobe, found.peaks[lobe.beam], settings.range_db)
                for lobe, values in zip(found.lobes, found.values, strict=True)
                if space != NONE
            ]
            return found, np.array(texels)

        key = (settings.beam, settings.quantity, settings.range_db, space, *least.values())
        if (ends := self._steps.around(moment, key, compute)) is None:
            return None
        tops = moment.blend([np.array([found.peaks[k] for k in indices]) for found, _ in ends])
        texels = moment.blend([texels for _, texels in ends])
        return BeamImage(moment, settings, beams, tops, ends[0][0], texels)
