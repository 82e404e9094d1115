"""`nfisac beams`: `optimize_beams` on each draw in a file of channel matrices."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from nfisac.cli.console import interruption, progress, say, tell
from nfisac.errors import InfeasibleError, InputError, InputWarning
from nfisac.own_channels import Beams, optimize_beams
from nfisac.physics.channel_stacks import draws_of, user_matrices
from nfisac.results.arrays import array_names, read_arrays, write_arrays
from nfisac_resources.process import INTERRUPTED

_SETTINGS = ("weights", "max_power", "noise", "min_sinr", "sensing_power", "sensing_noise")
_ECHO = "sensing_channel"


def beams_command(
    file: Annotated[Path, typer.Argument(help="A .npz or .mat file of channel matrices")],
    out: Annotated[Path | None, typer.Option(help="Default: FILE with .beams in its name")] = None,
    variable: Annotated[str, typer.Option(help="The name of the channels in it")] = "channels",
    axes: Annotated[
        str | None, typer.Option(help='Their axes, such as "antennas elements users draws"')
    ] = None,
    max_power: Annotated[str | None, typer.Option(help='Such as 10 or "40 dBm"')] = None,
    noise: Annotated[str | None, typer.Option(help="One power, or one a user with commas")] = None,
    weights: Annotated[str | None, typer.Option(help="One a user, with commas")] = None,
    min_sinr: Annotated[str | None, typer.Option(help="The floor for sensing_channel")] = None,
    starts: Annotated[int | None, typer.Option(help="Local ascents; default: by size")] = None,
    seed: Annotated[int, typer.Option(help="Decides the search")] = 0,
) -> None:
    """Optimise the beams for each draw of your own channels, and write beams and rates."""
    out = out or file.with_suffix(f".beams{file.suffix}")
    for path in (file, out):
        if path.suffix.lower() not in (".npz", ".mat"):
            raise InputError("must end in .npz or .mat", file=str(path))
    if not out.parent.is_dir() or out.resolve() == file.resolve():
        raise InputError("must be a new file in a folder that exists", "out")
    given: dict[str, Any] = {"max_power": max_power, "min_sinr": min_sinr}
    for key, text in (("noise", noise), ("weights", weights)):
        given[key] = text.split(",") if text and "," in text else text
    try:
        found = read_arrays(file, (variable, _ECHO, *_SETTINGS))
        if variable not in found:
            reason = f"is missing; name one of {', '.join(array_names(file)[:12])} with --variable"
            raise InputError(reason, variable)
        channels = found.pop(variable)
        if axes is None and file.suffix.lower() == ".mat" and getattr(channels, "ndim", 0) > 2:
            example = '--axes "antennas elements users draws"'
            reason = f"has the shape {channels.shape}; give its order, as in {example}"
            raise InputError(reason, variable)
        draws, order = draws_of(channels, axes)
        settings = found | {key: value for key, value in given.items() if value is not None}
        solved = _solved(draws, order, settings | {"seed": seed, "starts": starts})
    except InputError as error:
        raise error.in_file(file) from None
    done = [beams for beams in solved if beams]
    if not done and len(solved) == len(draws):
        raise InfeasibleError("no draw reaches min_sinr")
    if done:
        write_arrays(out, _stacked(solved, done[0], len(draws)))
        mean = np.mean([beams.wsr for beams in done])
        say(f"Mean WSR of {len(done)} of {len(draws)} draws: {mean:.6g} nat/s/Hz\nWrote {out}")
    if len(solved) < len(draws):
        raise typer.Exit(INTERRUPTED)


def _solved(draws: list[Any], order: str | None, settings: dict[str, Any]) -> list[Beams | None]:
    """None for a draw that is infeasible. Ctrl-C ends the list early."""
    first = user_matrices(draws[0], order)
    sizes = " or ".join(dict.fromkeys(f"{len(matrix)} × {matrix.shape[1]}" for matrix in first))
    say(f"{len(draws)} draws of {len(first)} users, each {sizes} (antennas × elements)")
    if "min_sinr" not in settings and settings.pop(_ECHO, None) is not None:
        tell(f"{_ECHO} is not used, as there is no --min-sinr")
    echoes = settings.pop(_ECHO, None)
    if np.ndim(echoes) < 3:
        echoes = [echoes] * len(draws)
    elif np.shape(echoes)[::2] != (len(draws), first[0].shape[1]):
        if np.shape(echoes)[1:] != (first[0].shape[1], len(draws)):
            raise InputError(
                "must be one matrix, or one a draw along its first or last axis", _ECHO
            )
        echoes = np.moveaxis(echoes, 2, 0)
    solved: list[Beams | None] = []
    quiet = warnings.catch_warnings(action="ignore", category=InputWarning)
    with interruption() as interrupted, progress("Draws") as show, quiet:
        for number, (channels, echo) in enumerate(zip(draws, echoes, strict=True), 1):
            try:
                solved.append(
                    optimize_beams(channels, axes=order, sensing_channel=echo, **settings)
                )
            except InfeasibleError as error:
                solved.append(None)
                tell(f"Draw {number} is infeasible: {error}")
            except InputError as error:
                raise InputError(f"in draw {number}, {error}") from None
            show(f"{number} of {len(draws)}", number, len(draws))
            if interrupted.is_set():
                break
    return solved


def _stacked(solved: list[Beams | None], example: Beams, count: int) -> dict[str, np.ndarray]:
    """Draws first, with NaN for those that are infeasible or were not reached."""

    def fields(beams: Beams) -> dict[str, Any]:
        most = max(precoder.shape[1] for precoder in beams.precoders)
        padded = [np.pad(each, [(0, 0), (0, most - each.shape[1])]) for each in beams.precoders]
        found = vars(beams) | {"precoders": np.array(padded)}
        return found if beams.combiner is not None else {k: found[k] for k in list(found)[:3]}

    blanks = fields(example).items()
    stacks = {key: np.full((count, *np.shape(v)), np.nan, np.result_type(v)) for key, v in blanks}
    for index, beams in enumerate(solved):
        for key, value in fields(beams).items() if beams else ():
            stacks[key][index] = value
    return stacks
