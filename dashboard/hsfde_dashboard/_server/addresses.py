"""The addresses that visitors type, and the origins under which their pages may connect."""

import ipaddress
import re
import socket
from urllib.parse import urlsplit

import psutil

from hsfde import ModelError

_EVERYWHERE = ("0.0.0.0", "")
_VIRTUAL = re.compile("(?i)docker|br-|bridge|veth|virbr|vmnet|vmware|vbox|virtual|u?tun|tap|wg")


def hosts_of(address: str) -> list[str]:
    """The hosts at which a server on `address` can be reached, the likeliest first. Nothing is sent."""
    if address not in _EVERYWHERE:
        return [address]
    working = {name for name, status in psutil.net_if_stats().items() if status.isup}
    interfaces = sorted(psutil.net_if_addrs().items(), key=lambda named: bool(_VIRTUAL.match(named[0])))
    found = [
        ipaddress.ip_address(entry.address)
        for name, entries in interfaces
        for entry in entries
        if name in working and entry.family == socket.AF_INET
    ]
    return [str(each) for each in found if not each.is_loopback and not each.is_link_local]


def origins_of(typed: str, flag: str) -> list[str]:
    """An address as it stands in a browser's bar, in the forms that Bokeh compares a page's origin with."""
    if (typed := typed.strip()) == "*":
        return [typed]
    try:
        parts = urlsplit(typed if "://" in typed else f"//{typed}")
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port or 80
        if parts.scheme not in ("", "http", "https", "ws", "wss") or not re.fullmatch(r"[\w.*-]+", host):
            raise ValueError
    except ValueError:
        advice = "Give a name or an IPv4 address, such as lectern.example.org."
        raise ModelError(f"cannot use {typed!r}. {advice}", flag) from None
    # A browser leaves out the port of https, and Bokeh takes any that is left out for 80.
    return [f"{host}:443", f"{host}:80"] if port == 443 else [f"{host}:{port}"]
