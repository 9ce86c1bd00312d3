"""Decides which fires to tell a subscriber about.

A subscription remembers the fires that it has alerted, by their ground. So a fire alerts once,
also when its event changes its id, merges or parts, or when a second satellite sees it.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum

import shapely

MOST_VIEW_ZENITH = 75.0  # degrees; nearer to the limb, stray sunlight passes for fire
# An event is a known fire if it lies this near to its ground, and follows it this soon.
SAME_FIRE_DEGREES = 0.03
SAME_FIRE_PAUSE = timedelta(hours=24)
# A fire has grown much at this many times the power last reported, if that is this many MW more.
GROWTH_FACTOR = 3.0
LEAST_GROWTH_MW = 100.0
LEAST_GROWTH_TIME = timedelta(minutes=30)
QUIET_AFTER = timedelta(hours=2)
DIGEST_PERIOD = timedelta(hours=1)
# A fire this much stronger than all that the last hour told of does not wait for the digest.
OUTSTANDING_FACTOR = 2.0


class Kind(StrEnum):
    NEW = "new"
    GROWING = "growing"
    QUIET = "quiet"
    DIGEST = "digest"
    FEED_STOPPED = "feed_stopped"
    FEED_RESUMED = "feed_resumed"
    TEST = "test"


@dataclass(frozen=True)
class AlertSettings:
    # A slot that is stored later than this after its start is a backlog, and alerts nobody.
    max_age_minutes: float = 120.0
    # Subscribers are told when no slot has covered their area for this long.
    feed_stopped_minutes: float = 90.0
    # For each subscription. Further fires go into a digest.
    max_fires_per_hour: int = 10

    def __post_init__(self) -> None:
        if not all(0 < value <= 1e8 for value in vars(self).values()):
            raise ValueError("each value must be above 0, and at most 100,000,000")


@dataclass(frozen=True, eq=False)
class Sighting:
    """One event in one slot."""

    event_id: int
    frp: float  # MW
    outline: shapely.Geometry  # of the whole event
    lon: float  # where its power is centred
    lat: float
    start: datetime
    place: str | None
    province: str | None
    country: str | None
    trend: str | None


@dataclass(eq=False)
class KnownFire:
    """What one subscription remembers of a fire."""

    id: int | None  # None until it is stored
    last: Sighting
    service: str  # that saw it last
    last_seen: datetime
    reported: datetime
    reported_frp: float  # MW
    is_quiet: bool = False
    is_told: bool = False  # it had a message of its own, not only a place in a digest


@dataclass(eq=False)
class Change:
    kind: Kind
    fire: KnownFire
    frp: float  # MW; for a quiet fire, as last seen
    in_digest: bool = False


@dataclass
class Subscriber:
    min_frp: float  # MW
    sightings: list[Sighting] = field(default_factory=list)  # that touch its area
    known: list[KnownFire] = field(default_factory=list)
    told_frp: list[float] = field(default_factory=list)  # of the last hour's messages, in MW
    event_ends: dict[int, datetime] = field(default_factory=dict)  # the last slot, by event's id


def follow_slot(
    subscriber: Subscriber, service: str, time: datetime, observed: shapely.Geometry, limit: int
) -> list[Change]:
    """Brings the known fires up to date with one slot, and says what has changed."""
    changes = []
    for fire, seen, is_new in _group_by_fire(subscriber, service, time):
        frp = sum(each.frp for each in seen)
        if is_new:
            fire.reported_frp = frp
            changes.append(Change(Kind.NEW, fire, frp))
        elif time >= fire.last_seen:
            is_back = fire.is_quiet and time > fire.last_seen and frp >= subscriber.min_frp
            fire.last, fire.service, fire.last_seen = seen[0], service, time
            if is_back or _has_grown(fire, frp, time):
                fire.reported, fire.reported_frp, fire.is_quiet = time, frp, False
                changes.append(Change(Kind.GROWING, fire, frp))
    _hold_back(changes, subscriber.told_frp, limit)
    for fire in subscriber.known:
        # Only a service that saw the fire can tell that it has gone.
        if fire.is_quiet or fire.service != service:
            continue
        # Its event also knows the slots that alerted nobody, such as those of a backlog.
        end = subscriber.event_ends.get(fire.last.event_id, fire.last_seen)
        last_seen = max(fire.last_seen, end)
        if time - last_seen >= QUIET_AFTER and observed.intersects(fire.last.outline):
            fire.is_quiet, fire.last_seen = True, last_seen
            if fire.is_told:
                changes.append(Change(Kind.QUIET, fire, fire.last.frp))
    return changes


def _group_by_fire(
    subscriber: Subscriber, service: str, time: datetime
) -> Iterable[tuple[KnownFire, list[Sighting], bool]]:
    """Each fire that is seen, its sightings from the strongest down, and whether it is new."""
    earlier = list(subscriber.known)
    tree = shapely.STRtree([each.last.outline for each in earlier])
    by_event = {each.last.event_id: each for each in earlier}
    groups: dict[KnownFire, list[Sighting]] = defaultdict(list)
    fresh: list[KnownFire] = []
    for seen in sorted(subscriber.sightings, key=lambda each: (-each.frp, each.event_id)):
        near = [earlier[at] for at in tree.query(seen.outline, "dwithin", SAME_FIRE_DEGREES)]
        near = [each for each in near if abs(time - each.last_seen) <= SAME_FIRE_PAUSE]
        # Where fires meet, the strongest goes on. The others are seen too, and so not quiet.
        fire = by_event.get(seen.event_id) or max(near, key=_weight, default=None)
        fire = fire or _first_near(fresh, seen)
        for other in near:
            if other is not fire and other.last.outline.intersects(seen.outline):
                other.last_seen = max(other.last_seen, time)
        if not fire and seen.frp >= subscriber.min_frp:
            fresh.append(fire := KnownFire(None, seen, service, time, time, seen.frp))
        if fire:
            groups[fire].append(seen)
    subscriber.known += fresh
    return [(fire, seen, fire in fresh) for fire, seen in groups.items()]


def _weight(fire: KnownFire) -> tuple[bool, float]:
    return not fire.is_quiet, fire.reported_frp


def _first_near(fires: Sequence[KnownFire], seen: Sighting) -> KnownFire | None:
    is_near = shapely.dwithin(
        [each.last.outline for each in fires], seen.outline, SAME_FIRE_DEGREES
    )
    return fires[int(is_near.argmax())] if is_near.any() else None


def _has_grown(fire: KnownFire, frp: float, time: datetime) -> bool:
    least = max(GROWTH_FACTOR * fire.reported_frp, fire.reported_frp + LEAST_GROWTH_MW)
    return frp >= least and time - fire.reported >= LEAST_GROWTH_TIME


def _hold_back(changes: list[Change], told_frp: list[float], limit: int) -> None:
    """Marks for the digest those that are beyond the hour's limit, from the weakest up."""
    for change in sorted(changes, key=lambda each: -each.frp):
        change.in_digest = len(told_frp) >= limit and change.frp < OUTSTANDING_FACTOR * max(
            told_frp
        )
        if not change.in_digest:
            told_frp.append(change.frp)
            change.fire.is_told = True
