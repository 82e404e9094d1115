"""Derived figures for the inspector, in words."""

import math

from nfisac.physics.facts import array_facts, highest_floor, reachable_floor_text
from nfisac.scenario.model import Scenario
from nfisac.scenario.units import format_quantity
from nfisac_gui.document.things import SCENE, Thing

_MOST_NAMES = 8
_AT_THE_START = " at the start"
Facts = list[tuple[str, str]]


def facts_about(scenario: Scenario, things: dict[str, Thing], key: str) -> Facts:
    facts: Facts = []
    thing = things.get(key)
    if key == SCENE or (thing and thing.is_array):
        facts += _array(scenario, things, thing.key if thing else "transmit_array")
    elif thing:
        transmit = array_facts(scenario.transmit_array, scenario.wavelength)
        zone = "near" if transmit.in_near_field(thing.position) else "far"
        distance = _length(math.dist(transmit.center, thing.position))
        when = _AT_THE_START * scenario.transmit_array.moves
        facts.append(("Range", f"{distance}, in the {zone} field{when}"))
    if thing and thing.kind == "users":
        user = scenario.users[thing.index]
        if not (user.line_of_sight or user.paths or scenario.scatterers):
            facts.append(("Unreached", "Give it a line of sight, paths, fading or a scatterer"))
        if user.moves:
            sides = dict.fromkeys(f"{x / scenario.wavelength:.4g}" for x in thing.extent if x)
            gap = user.min_spacing / scenario.wavelength
            facts.append(("Region", f"{' × '.join(sides) or 0} λ, spacing {gap:.3g} λ"))
    own = thing is not None and thing.kind == "targets"
    if own or (len(scenario.targets) == 1 and key in (SCENE, "receive_array")):
        highest = highest_floor(scenario, thing.index if thing and own else 0)
        facts.append(("Highest floor", reachable_floor_text(highest)))
    return facts


def _array(scenario: Scenario, things: dict[str, Thing], key: str) -> Facts:
    facts = array_facts(array := getattr(scenario, key), scenario.wavelength)
    lobes = ": grating lobes" if facts.has_grating_lobes else ": no grating lobes"
    when = _AT_THE_START * array.moves
    others = [thing for thing in things.values() if thing.kind in ("users", "targets")]
    inside = [thing.name for thing in others if facts.in_near_field(thing.position)]
    who = f"{len(inside)} of {len(others)}" if len(inside) > _MOST_NAMES else ", ".join(inside)
    return [
        (
            "Element pitch",
            f"{facts.spacing:.3g} λ{when or lobes}" if facts.spacing else "one element",
        ),
        ("Rayleigh distance", _length(facts.rayleigh_distance) + when),
        ("Inside it", who or "nobody"),
    ]


def _length(metres: float) -> str:
    return format_quantity(metres, "length", 4)
