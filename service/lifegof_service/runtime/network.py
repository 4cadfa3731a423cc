"""The listening socket."""

import ipaddress
import socket

from lifegof_service.settings import Settings


class StartupError(Exception):
    """A reason not to start, in one line."""


def listen(settings: Settings) -> socket.socket:
    host, port = settings.host, settings.port
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        loopback = ipaddress.ip_address(address[0]).is_loopback
        if not (loopback or settings.keys or settings.allow_no_auth):
            raise StartupError(
                f"{host} can be reached from other machines: set LIFEGOF_API_KEYS, "
                "or pass --allow-no-auth to let anyone in."
            )
        listener = socket.create_server(address[:2], family=family, backlog=2048)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise StartupError(f"cannot listen on {host} port {port}: {reason}. See --port.") from None
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"
