"""Keeping a manifest true while its run goes on."""

import hashlib
import time
from pathlib import Path
from typing import Any

from analysis.common.exporting import write_parquet
from analysis.common.files import remove_file, whole_file, writing
from analysis.common.run_files import EVENTS, SUMMARIES, parts_in
from analysis.figures.stored_sums import as_frame
from analysis.log.manifest import LogFile, Manifest, SummaryFile
from sbr_abm.recording.kept_sums import KeptSums
from sbr_abm.recording.locking import remove_drafts

LEAST_SECONDS_BETWEEN_SAVES = 0.5


class ManifestWriter:
    """It lists a replication once all its files are whole, and says "incomplete" until the last is in."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder, self.manifest = folder, manifest
        self.files, self.summaries = list(manifest.files), list(manifest.summaries)
        self.sums = KeptSums()
        """Without a log, only those not yet saved."""
        self._due = 0.0

    def add(self, files: list[LogFile], sums: KeptSums) -> None:
        self.files += files
        self.sums.take_in(sums)
        if time.monotonic() >= self._due:
            self.save()

    def save(self, **changes: Any) -> None:
        began = time.monotonic()
        if self.sums.tallies and not self.manifest.log:
            self.summaries.append(self._write_sums())
            self.sums = KeptSums()
        files = sorted(set(self.files), key=lambda file: (file.replication, file.path))
        lists = {"files": files, "summaries": list(self.summaries)}
        self.manifest = self.manifest.model_copy(update=lists | changes)
        self.manifest.write(self.folder)
        # The manifest grows with the run, so space its rewrites to a small share of the time.
        self._due = time.monotonic() + max(LEAST_SECONDS_BETWEEN_SAVES, 30 * (time.monotonic() - began))

    def _write_sums(self) -> SummaryFile:
        name = f"{SUMMARIES}/from-{min(self.sums.tallies):06d}.parquet"
        with whole_file(self.folder / name, scratch=self.folder) as draft:
            write_parquet(as_frame(self.sums.tallies, self.sums.delays()), draft)
        return SummaryFile(path=name, replications=sorted(self.sums.tallies), sha256=self._checksum(name))

    def _checksum(self, name: str) -> str:
        path = self.folder / name
        return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""

    def keep_only_what_is_whole(self) -> None:
        """Forget replications whose files are missing or changed, and remove what the unfinished left."""
        damaged = {file.replication for file in self.files if self._checksum(file.path) != file.sha256}
        self.files = [file for file in self.files if file.replication not in damaged]
        self.summaries = [file for file in self.summaries if self._checksum(file.path) == file.sha256]
        self.save(status="incomplete")
        self._due = 0.0
        listed = {file.path for file in self.files} | {file.path for file in self.summaries}
        with writing(self.folder):
            (self.folder / EVENTS).mkdir(exist_ok=True)
            for name in parts_in(self.folder) - listed:
                remove_file(self.folder / name)

    def close(self) -> None:
        with writing(self.folder):
            remove_drafts(self.folder)
        self.save(status="complete")
