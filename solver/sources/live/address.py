"""Where a stream comes from, as a user types it. An address never holds a password."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal
from urllib.parse import quote, unquote, urlsplit

from solver.core import InputError

PASSWORD_VARIABLE = "GPSBP_NTRIP_PASSWORD"
# What most receivers' ports are set to for raw data. USB ports ignore it.
USUAL_BAUD = 115_200
NTRIP_PORTS = {"ntrip": 2101, "ntrips": 443}
STREAM_FORMS = "serial://PORT:BAUD, tcp://HOST:PORT or ntrip://USER@HOST:PORT/MOUNT"

_BARE_PORT = r"(?i:COM\d+)(:\d+)?|/dev/(tty|cu\.|serial/|rfcomm|pts/|gps).*"
# Linux tells a Bluetooth port by its name, and Windows by its hardware ID. macOS does not tell.
_BLUETOOTH_PORT = r"^/dev/rfcomm| (?i:BTHENUM|BTHMODEM)"
# SCHEME://USER:PASSWORD@, perhaps a slash short; or USER:PASSWORD@HOST/MOUNT without a scheme.
_WITH_PASSWORD = r"[A-Za-z]{2}:/.*:.*@|(^|=)[^\s/\\:=]{2,}:(?!/).*@[\w-]*[A-Za-z.][\w.-]*(:\d+)?/"


@dataclass(frozen=True)
class StreamAddress:
    scheme: Literal["serial", "tcp", "ntrip", "ntrips"]
    host: str  # or the serial port's device
    port: int  # or its rate in baud
    mount: str = ""
    user: str = ""

    @property
    def is_caster(self) -> bool:
        return self.scheme in NTRIP_PORTS

    def __str__(self) -> str:
        if self.scheme == "serial":
            return f"serial://{self.host}:{self.port}"
        user = f"{quote(self.user, safe='')}@" if self.user else ""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{user}{host}:{self.port}" + f"/{self.mount}" * bool(self.mount)


def names_stream(text: str) -> bool:
    """Whether text was meant as a stream's address, not as a file."""
    return bool(
        re.match(r"[A-Za-z]{2,}://", text.strip()) or re.fullmatch(_BARE_PORT, text.strip())
    )


def refuse_password(text: str) -> None:
    """An address with a password is an InputError, which does not repeat it."""
    if re.search(_WITH_PASSWORD, text, re.DOTALL):
        raise InputError(
            "Password in an address",
            "The address holds a password, which others can see on a command line.",
            f"Write USER@HOST. gpsbp asks for the password, or takes it from {PASSWORD_VARIABLE}.",
        )


def parse_address(text: str, *, needs_mount: bool = True) -> StreamAddress:
    """No message repeats the text, which may hold a password."""
    refuse_password(text := text.strip())
    scheme, _, rest = text.partition("://") if "://" in text else ("serial", "", text)
    scheme = scheme.lower()
    if not names_stream(text) or scheme not in ("serial", "tcp", *NTRIP_PORTS):
        raise _invalid("It is no serial port, TCP address or NTRIP mount point.")
    if scheme == "serial":
        found = re.fullmatch(r"(.+?)(?::([1-9]\d{2,6}))?", rest)
        if not found or not rest.isprintable():
            raise _invalid("It names no port.")
        return StreamAddress("serial", found[1], int(found[2] or USUAL_BAUD))
    try:
        parts = urlsplit(text)
        host, port = parts.hostname, parts.port or NTRIP_PORTS.get(scheme)
    except ValueError:
        raise _invalid("Its host or its port number cannot be read.") from None
    if not host or not port or not re.fullmatch(r"[A-Za-z0-9_.:-]+", host):
        raise _invalid("It lacks a host name or a port number.")
    if scheme == "tcp":
        return StreamAddress("tcp", host, port)
    # All that follows the port is the name: in it, # and ? mean nothing special.
    mount = rest[len(parts.netloc) :].strip("/")
    if not mount and needs_mount:
        raise InputError(
            "Invalid stream address",
            "It lacks a mount point.",
            "Add /MOUNT. `gpsbp mounts` lists those of a caster.",
        )
    if not (re.fullmatch(r"[!-?A-~]*", mount) and rest.isprintable()):
        raise _invalid("Its mount point has a blank, an @ or a letter outside ASCII in it.")
    secure: Literal["ntrip", "ntrips"] = "ntrips" if scheme == "ntrips" else "ntrip"
    return StreamAddress(secure, host, port, mount, unquote(parts.username or ""))


def stored_password(address: StreamAddress) -> str | None:
    """From the environment, or the user's `.netrc`. None if the user must be asked for one."""
    if not address.user:
        return ""
    if PASSWORD_VARIABLE in os.environ:
        return os.environ[PASSWORD_VARIABLE]
    import netrc

    try:
        entry = netrc.netrc().hosts.get(address.host)
    except (OSError, ValueError, netrc.NetrcParseError):
        return None
    return entry[2] if entry and entry[0] == address.user else None


def serial_ports() -> list[tuple[str, str]]:
    """The device of each USB or Bluetooth port, and what it says it is. USB ports come first.

    A built-in port is left out: it is listed with nothing plugged in, and is often a console.
    """
    try:
        from serial.tools.list_ports import comports
    except (ImportError, AttributeError):  # the system cannot list them, but one can be typed
        return []
    return [
        (port.device, port.description.replace("n/a", ""))
        for port in sorted(comports(), key=lambda port: (port.vid is None, port.device))
        if port.vid is not None or re.search(_BLUETOOTH_PORT, f"{port.device} {port.hwid}")
    ]


def may_offer(text: str, ports: Collection[str]) -> bool:
    """Whether an address may be filled in for the user: a serial one must be among `ports`."""
    try:
        address = parse_address(text)
    except InputError:
        return False
    device = address.host
    return address.scheme != "serial" or bool({device, os.path.realpath(device)} & {*ports})


def _invalid(cause: str) -> InputError:
    return InputError("Invalid stream address", cause, f"Write {STREAM_FORMS}.")
