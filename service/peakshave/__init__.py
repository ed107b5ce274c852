"""Peak-shaving dispatch for sites with a generator, a battery or both."""

from peakshave.zone_rules import use_newer_zone_rules

use_newer_zone_rules()
