"""The fast loop beside the equipment. It needs no server, database or solver of its own.

    samples          drops measurements that cannot be true
    doubts           doubts those that can, but that nothing bears out
    cross_check      so checks each piece of equipment's meter against the grid's
    timetable        the targets by time
    load_estimate    the load without its noise, and how far it usually moves
    window_meter     each window's energy so far, and its report when it ends
    engine_clocks    how long the engine has run or rested, in seconds
    steering         whether to run and at what output: the part to port to a PLC
    battery_state    how much the battery holds, and whether it follows
    battery_steering its power, and what the engine may leave to it: to port too
    battery_loop     the battery's part of a tick
    memory           what must outlast a restart
    loop             one tick: the steps above in order. Pure, like them
    startup          what it does until it has targets and a sample
    service_link     reports windows, posts readings and fetches targets
    state_file       keeps the memory on disk
    controller       the public class, which holds it all

docs/controller.md describes it for users. `__all__` is public; the rest may change.
"""

from peakshave.control.command import Command, Status
from peakshave.control.controller import Controller

__all__ = ["Command", "Controller", "Status"]
