"""Which problems each engine takes, known before any of them is imported."""

from collections.abc import Sequence

from nfisac.engines.contract import Task
from nfisac.errors import InputError
from nfisac.physics.link import OwnProblem
from nfisac.scenario import limits
from nfisac.scenario.model import Scenario


def beyond_the_paper(
    scenario: Scenario, own: OwnProblem | None = None, station_moves: bool = True
) -> list[str]:
    """What sets this problem apart from the paper's. Geometry and channels never do."""
    targets, users, sensing = scenario.targets, scenario.users, bool(scenario.targets)
    features = {
        f'the objective "{scenario.objective}"': scenario.objective != "wsr",
        "an objective of your own": own and own.objective,
        "constraints of your own": own and own.constraints,
        "base-station elements that move": station_moves and scenario.moving_arrays,
        "a scene with no users": not users,
        "several targets": len(targets) > 1,
        "clutter": len(scenario.reflectors) > len(targets),
        "more sensing beams than targets": scenario.beam_count > max(len(targets), 1),
        'the sensing signal "all-beams"': sensing and scenario.model.sensing_signal == "all-beams",
        "a shared power budget": sensing and scenario.power_budget == "shared",
        "a user's min_rate": any(user.min_rate for user in users),
        "a target's min_gain": any(target.min_gain for target in targets),
        "a target's max_position_bound": any(target.max_position_bound for target in targets),
    }
    return [name for name, present in features.items() if present]


def is_general(task: Task) -> bool:
    return bool(_features(task))


def check_is_the_papers(task: Task) -> None:
    if features := _features(task):
        reason = f"the paper engine cannot solve for {_listed(features)}; use the fast one"
        raise InputError(reason, "engine")


def check_general_size(task: Task) -> None:
    scenario, antennas = task.system.scenario, len(task.system.centers)
    columns = antennas + len(scenario.reflectors) + scenario.beam_count
    size = scenario.transmit_array.size * columns
    for count, what, limit in (
        (antennas, "user antennas", limits.MAX_GENERAL_ANTENNAS),
        (size, "elements × (antennas + reflectors + beams)", limits.MAX_GENERAL_SIZE),
    ):
        if count > limit and (features := _features(task)):
            excess = f"{count} {what} are past the limit of {limit}"
            raise InputError(f"{excess} with {_listed(features)}")


def _features(task: Task) -> list[str]:
    return beyond_the_paper(task.system.scenario, task.system.own, task.station_moves)


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
