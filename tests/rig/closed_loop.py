"""A controller and a simulated plant in closed loop, with the truth kept apart from both."""

from collections import defaultdict
from datetime import datetime, timedelta
from itertools import pairwise

import httpx

from peakshave.client import Client
from peakshave.control import Controller
from peakshave.simulated_plant import SimulatedPlant


class Link(httpx.BaseTransport):
    """The network between a client and the API. `faults` befall the next requests, in order."""

    def __init__(self, http):
        self.http, self.faults, self.requests, self.down = http, [], [], False

    def handle_request(self, request):
        self.requests.append(request)
        fault = self.faults.pop(0) if self.faults else None
        if isinstance(fault, httpx.Response):
            return fault
        if fault == "down" or self.down:
            raise httpx.ConnectError("refused")
        path = request.url.raw_path.decode()
        answer = self.http.request(request.method, path, content=request.read())
        if fault == "reply lost":
            raise httpx.ReadTimeout("timed out")
        return httpx.Response(answer.status_code, content=answer.content)


class ClosedLoop:
    """`clock_error` is how far the controller's clock is from the true time."""

    def __init__(self, client: Client, engine: SimulatedPlant, start: datetime, step=10, **options):
        self.client, self.engine, self.step, self.options = client, engine, step, options
        self.now, self.clock_error = start, timedelta()
        self.grid_kw, self.output_kw = defaultdict(float), defaultdict(float)  # 15-minute means
        self.commands, self.shown = [], {}  # and what the meters showed at the latest tick
        self.restart()

    def restart(self):
        self.controller = Controller(self.client, **self.options)

    def tick(self, load_kw, **inputs):
        """`inputs` are passed to the controller, in place of what the meters show if need be."""
        grid_kw, generator_kw = self.engine.read(load_kw)
        battery_kw, soc_percent = self.engine.read_battery()
        now = self.now + self.clock_error
        self.shown = {"grid_kw": grid_kw, "generator_kw": generator_kw, "battery_kw": battery_kw}
        measured = self.shown | {"battery_soc_percent": soc_percent}
        command = self.controller.tick(now, **measured | inputs)
        self.controller.sync(now)
        output_kw = self.engine.advance(command.run, command.generator_kw, self.step)
        if self.engine.battery:
            load_kw -= self.engine.battery.advance(command.battery_kw, self.step)
        window = self.now.timestamp() // 900
        self.grid_kw[window] += (load_kw - output_kw) * self.step / 900
        self.output_kw[window] += output_kw * self.step / 900
        self.now += timedelta(seconds=self.step)
        self.commands.append(command)
        return command

    def hold(self, load_kw, minutes, **inputs):
        """Returns the last command."""
        return [self.tick(load_kw, **inputs) for _ in range(round(minutes * 60 / self.step))][-1]

    @property
    def peak_kw(self):
        return max(self.grid_kw.values())

    @property
    def run_minutes(self):
        """Of each run that has ended."""
        return [(r.ended - r.began) / 60 for r in self.engine.runs if r.ended < float("inf")]

    @property
    def rest_minutes(self):
        return [(later.began - run.ended) / 60 for run, later in pairwise(self.engine.runs)]
