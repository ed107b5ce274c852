"""Says which of the controllers that claim a site holds it.

A controller that has restarted looks like a second one, until the first is heard again. So a
newcomer takes over at once, and gives the site back if the first was there all along. One that is
enabled always goes before one that is not.
"""

from dataclasses import dataclass, field

from peakshave.guidance import Claim, Hold

CLOCK_SLACK_SECONDS = 5 * 60  # by which a controller's clock may be ahead of the server's
LEASE_INTERVALS = 2  # a controller claims once in each, and is forgotten after these
MOST_CLAIMANTS = 8


@dataclass
class Claimant:
    controller_id: str
    enabled: bool
    came: int  # the number of its first claim, among all the site's
    heard: int  # and of its latest
    lapses_at: int


@dataclass
class Holders:
    claimants: list[Claimant] = field(default_factory=list)
    claims: int = 0
    slow_id: str | None = None  # the latest controller whose clock was behind
    slow_by_seconds: float = 0.0  # behind the server's: any more is still too much
    slow_latest: int = 0  # the ledger's last interval when that was found

    def see(self, claim: Claim, instant: int, latest: int, step: int, now: float) -> Hold:
        """`instant` is the claim's time, `now` the server's, and `latest` the ledger's."""
        own_id = claim.controller_id
        if instant < latest - CLOCK_SLACK_SECONDS and own_id != self.slow_id:
            self.slow_id, self.slow_latest = own_id, latest
            self.slow_by_seconds = now - latest + CLOCK_SLACK_SECONDS
        if own_id == self.slow_id:
            # In time even a wrong clock passes the ledger, so it is the server's that clears it.
            if now - instant > self.slow_by_seconds or instant < latest - CLOCK_SLACK_SECONDS:
                # Only another controller can have moved the ledger on meanwhile.
                return Hold(holds_site=latest == self.slow_latest, clock_is_behind=True)
            self.slow_id = None
        self.claims += 1
        came = next((c.came for c in self.claimants if c.controller_id == own_id), self.claims)
        own = Claimant(own_id, claim.enabled, came, self.claims, instant + LEASE_INTERVALS * step)
        others = [c for c in self.claimants if c.controller_id != own_id and c.lapses_at > instant]
        self.claimants = [*others[1 - MOST_CLAIMANTS :], own]
        holder = max(self.claimants, key=lambda c: (c.enabled, self._is_there(c), -c.came))
        return Hold(holds_site=holder is own)

    @property
    def are_several(self) -> bool:
        return sum(map(self._is_there, self.claimants)) > 1

    def is_held(self, instant: int) -> bool:
        return any(claimant.lapses_at > instant for claimant in self.claimants)

    def _is_there(self, claimant: Claimant) -> bool:
        """Whether it has been heard since the latest newcomer came."""
        return claimant.heard >= max(other.came for other in self.claimants)
