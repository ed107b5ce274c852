"""Runs an asyncio server in a thread of its own."""

import asyncio
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, contextmanager
from functools import partial

from peakshave.errors import RefusedError
from peakshave.text import at_field


@contextmanager
def in_own_thread(server: Callable[[], AbstractAsyncContextManager[None]]) -> Iterator[None]:
    """Enters once the server listens, and raises whatever kept it from listening."""
    started = Future[Callable[[], object]]()  # gives the function that stops it

    async def serve() -> None:
        stopping = asyncio.Event()
        try:
            async with server():
                loop = asyncio.get_running_loop()
                started.set_result(partial(loop.call_soon_threadsafe, stopping.set))
                await stopping.wait()
        except BaseException as error:  # bacpypes3's errors are not Exceptions
            if started.done():
                raise
            started.set_exception(error)

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    stop = started.result()
    try:
        yield
    finally:
        stop()
        thread.join(5)


def require_free(setting: str, address: tuple[str, int], kind: socket.SocketKind) -> None:
    """Refuses an address that cannot be bound.

    pymodbus would hide the cause. bacpypes3 would wait for ever, or share the port with its owner.
    """
    try:
        if kind == socket.SOCK_STREAM:
            socket.create_server(address).close()
        else:
            with socket.socket(socket.AF_INET, kind) as probe:
                probe.bind(address)
    except OSError as error:
        cause = (
            f"cannot listen on {address[0]}:{address[1]}: "
            f"{str(error.strerror).partition(' (')[0]}; give an address of this machine and a "
            "free port, or stop the bridge that is already running"
        )
        raise RefusedError("cannot_listen", at_field(setting, cause)) from None


def require_shared(setting: str, broadcast: tuple[str, int]) -> None:
    """Refuses a broadcast address that cannot be heard. bacpypes3 would then answer nothing."""
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
            probe.bind(broadcast)
    except OSError as error:
        cause = (
            f"cannot hear broadcasts on {broadcast[0]}:{broadcast[1]}: {error.strerror}; give the "
            "prefix length of this machine's subnet, or 32 to do without them"
        )
        raise RefusedError("cannot_listen", at_field(setting, cause)) from None
