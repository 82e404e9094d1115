"""The paper's five result figures, each a bundled study."""

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nfisac.files.atomic import replacing
from nfisac.scenario.examples import PAPER_SCENE, examples
from nfisac.studies.outcome import StudyResult
from nfisac.studies.runner import FIGURE_FILES, run_study
from nfisac.studies.study import Study, load_study


def paper_studies(engine: str = "fast", realizations: int | None = None) -> dict[str, Study]:
    changes: dict[str, Any] = {"engine": engine}
    if realizations is not None:
        changes["realizations"] = realizations
    return {
        key.removeprefix(f"{PAPER_SCENE}-"): load_study(example.path).with_values(**changes)
        for key, example in examples("studies").items()
        if key.startswith(PAPER_SCENE)
    }


def figure_files(out: str | Path, key: str) -> list[Path]:
    return [Path(out) / f"{key}{suffix}" for suffix in FIGURE_FILES]


def reproduce(
    studies: dict[str, Study],
    out: str | Path,
    run: Callable[..., StudyResult] = run_study,
    **how: Any,
) -> dict[str, StudyResult]:
    """Run each study in a folder of its own, until cancelled; gather the figures in `out`."""
    results = {}
    for key, study in studies.items():
        folder = Path(out) / key
        results[key] = run(study, folder, **how)
        if not results[key].complete:
            break
        for path in figure_files(out, key):
            with replacing(path) as scratch:
                shutil.copyfile(folder / f"figure{path.suffix}", scratch)
    return results
