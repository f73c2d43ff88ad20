"""Telling this machine from others."""

import ipaddress


def is_loopback(host: str) -> bool:
    """For an address or a name. No name but localhost counts, since anyone can point their own at 127.0.0.1."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback
