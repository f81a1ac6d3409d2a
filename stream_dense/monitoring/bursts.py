"""The burst rule: an episode far denser than is usual for its own graph.

It reads records and no clock, so a live stream, a backlog and a replayed log give the same bursts.
An open window is judged against whole windows, so the start of a window is never a rise.
"""

import zlib
from collections.abc import Sequence

import msgspec

from stream_dense.records import Episode, EpisodesRecord

MIN_WINDOWS = 3
RECENT_WINDOWS = 28
USUAL_QUANTILE = 0.9
_KNOWN_GROUPS = 8
_SAMPLED_MEMBERS = 16


def upper_quantile(values: Sequence[float]) -> float:
    """A high value that one outlier does not set, given three values or more."""
    return sorted(values)[int(USUAL_QUANTILE * (len(values) - 1))]


class KnownGroup(msgspec.Struct, array_like=True):
    """A burst already reported: a sample of its members' hashes, and when it was last active."""

    members: list[int]
    end_us: int


class BurstHistory(msgspec.Struct, array_like=True):
    """One graph's past: the density of the densest episode in each of its recent windows."""

    window_us: int = 0
    learned_until_us: int | None = None
    peaks: list[float] = []
    known: list[KnownGroup] = []

    def usual(self) -> float | None:
        """The peak of a busy window, or None until enough windows have closed."""
        return upper_quantile(self.peaks) if len(self.peaks) >= MIN_WINDOWS else None

    def threshold(self, factor: float, floor: float) -> float | None:
        usual = self.usual()
        return None if usual is None else max(factor * usual, floor)

    def judge(self, record: EpisodesRecord, factor: float, floor: float) -> list[Episode]:
        """The record's bursts that have not been reported before. A final joins the history."""
        start_us, end_us = record.window.start.us, record.window.end.us
        if end_us - start_us != self.window_us:
            # Peaks grow with the window's length, so those of another length say nothing.
            self.window_us, self.learned_until_us, self.peaks = end_us - start_us, None, []
        if self.learned_until_us is not None and end_us <= self.learned_until_us:
            return []
        bursts = []
        if (threshold := self.threshold(factor, floor)) is not None:
            self.known = [each for each in self.known if each.end_us >= start_us - self.window_us]
            dense = (episode for episode in record.episodes if episode.density >= threshold)
            bursts = [episode for episode in dense if self._is_news(episode)]
        # Of overlapping windows only those that tile are learned, or one burst would fill the past.
        if record.final and (self.learned_until_us is None or start_us >= self.learned_until_us):
            peak = max((episode.density for episode in record.episodes), default=0.0)
            self.peaks = [*self.peaks, peak][-RECENT_WINDOWS:]
            self.learned_until_us = end_us
        return bursts

    def _is_news(self, episode: Episode) -> bool:
        """Cuts move from record to record, so a burst is known by its members, not by its times."""
        members = {zlib.crc32(name.encode(errors="replace")) for name in episode.nodes}
        for group in self.known:
            if 2 * len(members.intersection(group.members)) >= len(group.members):
                group.end_us = max(group.end_us, episode.end.us)
                return False
        group = KnownGroup(sorted(members)[:_SAMPLED_MEMBERS], episode.end.us)
        self.known = [*self.known, group][-_KNOWN_GROUPS:]
        return True
