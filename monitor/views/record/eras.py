"""Eras: the times between the resets of a receiver's clock."""

from bisect import bisect_right
from collections import defaultdict
from itertools import pairwise

from monitor.views.record.track import Piece, Track


def eras_of(tracks: list[Track]) -> dict[Track, list[int]]:
    """For each piece, how many resets of its receiver's clock arrived before its middle."""
    steps_back = sorted(
        (after.first_arrival, before.middle_arrival, track.receiver)
        for track in tracks
        for before, after in pairwise(track.pieces)
        if after.start < before.end
    )
    resets: dict[str, list[int]] = defaultdict(list)
    for arrival, middle_before, receiver in steps_back:
        # The channels of a receiver see one reset one after another.
        if not resets[receiver] or resets[receiver][-1] <= middle_before:
            resets[receiver].append(arrival)
    return {
        track: [bisect_right(resets[track.receiver], p.middle_arrival) for p in track.pieces]
        for track in tracks
    }


def seconds_spanned(tracks: list[Track], pieces: list[Piece]) -> float:
    """From the first to the last of these pieces of the tracks, in each era. Silences count."""
    counted = set(pieces)
    by_era: dict[int, list[Piece]] = defaultdict(list)
    for track, eras in eras_of(tracks).items():
        for piece, era in zip(track.pieces, eras, strict=True):
            if piece in counted:
                by_era[era].append(piece)
    return sum(max(p.end for p in own) - min(p.start for p in own) for own in by_era.values())
