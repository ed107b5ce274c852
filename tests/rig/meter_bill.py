"""A bill made from a plant's own meters, with none of the service's or the controller's code."""

from collections import defaultdict

READINGS_PER_WINDOW = 90  # one every 10 s


class MeterBill:
    """For one energy price, one demand charge and 15-minute windows. Nothing may be exported."""

    def __init__(self, site):
        self.site, self.readings, self.starts, self.running = site, 0, 0, False
        self.sums = defaultdict(lambda: [0.0, 0.0, 0.0])

    def add(self, grid_kw, generator_kw, battery_kw):
        """Takes the next reading. A stopped engine's meter shows a little, which is no output."""
        generator = self.site.generator
        running = generator_kw > max(generator.capacity_kw / 100, generator.min_load_kw / 10)
        self.starts += running and not self.running
        self.running, window = running, self.sums[self.readings // READINGS_PER_WINDOW]
        for meter, kw in enumerate([grid_kw, generator_kw * running, battery_kw or 0.0]):
            window[meter] += kw
        self.readings += 1

    def total(self):
        """Each window's means are taken to the watt. Wear is on the net discharge of a window."""
        tariff, generator, battery = self.site.tariff, self.site.generator, self.site.battery
        grid_kw, generator_kw, battery_kw = (
            [round(kw / READINGS_PER_WINDOW, 3) for kw in meter]
            for meter in zip(*self.sums.values(), strict=True)
        )
        wear_per_kwh = battery.cost_per_kwh if battery else 0.0
        return (
            tariff.demand_charge_per_kw * max(grid_kw)
            + tariff.energy_price_per_kwh * sum(grid_kw) / 4
            + generator.cost_per_kwh * sum(generator_kw) / 4
            + generator.start_cost * self.starts
            + wear_per_kwh * sum(kw for kw in battery_kw if kw > 0) / 4
        )
