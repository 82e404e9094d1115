"""A study's folder. Records are appended as they arrive, filed under what they depend on."""

import itertools
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from nfisac.errors import InputError
from nfisac.files.atomic import make_folder, write_text
from nfisac.studies.work import Record


class Store:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._journal = make_folder(self.folder / "store") / "records.jsonl"
        self._manifest = self._journal.with_name("outputs.json")

    def load(self) -> dict[str, list[Record]]:
        """Records by block key. A line that a kill cut short is passed over."""
        found = {}
        with suppress(FileNotFoundError), self._journal.open("rb") as stream:
            for line in stream:
                with suppress(ValueError, KeyError, TypeError):
                    entry = json.loads(line)
                    found[entry["key"]] = entry["records"]
        return found

    def add(self, key: str, records: list[Record]) -> None:
        try:
            with self._journal.open("a", encoding="utf-8") as stream:
                # The line break leads, to end whatever a kill left unfinished.
                stream.write("\n" + json.dumps({"key": key, "records": records}))
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise InputError(
                f"cannot be written: {error.strerror}", file=str(self._journal)
            ) from None

    def claim(self, identity: object, outputs: Iterable[str]) -> None:
        """Note which files this study will write; move those of a different study aside."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            before = json.loads(self._manifest.read_text(encoding="utf-8"))
            stale = [self.folder / Path(name).name for name in before["outputs"]]
            if before["study"] != identity and (stale := [p for p in stale if p.is_file()]):
                names = (self.folder / f"earlier-{n}" for n in itertools.count(1))
                aside = make_folder(next(name for name in names if not name.exists()))
                for path in stale:
                    path.replace(aside / path.name)
        write_text(self._manifest, json.dumps({"study": identity, "outputs": list(outputs)}))
