"""The addresses at which a server can be opened, from the address that it listens on."""

from __future__ import annotations

import socket
from collections.abc import Sequence
from dataclasses import dataclass
from ipaddress import ip_address

LOCAL_HOSTS = {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "localhost", "::1": "localhost"}
"""The app does not open at these listening addresses. Each is given with a host at which it does."""


def network_addresses() -> list[str]:
    """This machine's IPv4 addresses that another machine could use."""
    import psutil

    interfaces = psutil.net_if_addrs().values()
    found = (each.address for interface in interfaces for each in interface if each.family == socket.AF_INET)
    return [text for text in found if not (ip_address(text).is_loopback or ip_address(text).is_link_local)]


@dataclass(frozen=True)
class Site:
    address: str
    port: int
    path: str
    """The app's path, with any prefix."""
    names: Sequence[str] = ()
    """Each HOST[:PORT] that was given with --origin."""
    secure: bool = False

    @property
    def own_origin(self) -> str:
        host = LOCAL_HOSTS.get(self.address, self.address)
        return f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"

    @property
    def network_origins(self) -> list[str]:
        return [f"{address}:{self.port}" for address in network_addresses()] if self.address == "0.0.0.0" else []

    @property
    def allowed_origins(self) -> list[str]:
        """Those from which a page may connect. Bokeh cannot parse an IPv6 address as an origin."""
        origins = [f"localhost:{self.port}", f"127.0.0.1:{self.port}", self.own_origin, *self.network_origins]
        return list(dict.fromkeys([*(origin for origin in origins if "[" not in origin), *self.names]))

    @property
    def own_url(self) -> str:
        return self._url(self.own_origin)

    @property
    def visitor_urls(self) -> list[str]:
        return [self._url(origin) for origin in self.names or self.network_origins if "*" not in origin]

    def _url(self, origin: str) -> str:
        return f"{'https' if self.secure else 'http'}://{origin}{self.path}"
