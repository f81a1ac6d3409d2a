"""Which class answers which question. Classes load on demand, so a run pays for its own only."""

from pkgutil import resolve_name

from stream_dense.analysis import Analysis
from stream_dense.settings import Settings

_DEFAULTS = {
    "episodes": "episodes.analysis:EpisodeAnalysis",
    "bff": "bff.analysis:BffAnalysis",
    "communities": "communities.analysis:CommunityAnalysis",
    "hotspots": "hotspots.analysis:HotspotAnalysis",
}


def analyses_for(settings: Settings) -> dict[str, type[Analysis]]:
    """The analysis of each kind that the settings ask for."""
    return {
        kind: resolve_name(f"stream_dense.{_location(kind, settings)}") for kind in settings.find
    }


def _location(kind: str, settings: Settings) -> str:
    if kind == "episodes":
        if settings.method(kind) == "kgcvr":
            return "batch.kgcvr.analysis:KgcvrAnalysis"
        if settings.method(kind):
            return "batch.analysis:BatchEpisodeAnalysis"
        if settings.diversity:
            return "diversity.analysis:DiverseEpisodeAnalysis"
    return _DEFAULTS[kind]
