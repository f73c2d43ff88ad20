"""The web part of `loopplan up`: `python -m loopplan_cli.web_part SOCKET`, given a listening socket's descriptor."""

import socket
import sys

from loopplan_cli.web_server import serve
from loopplan_platform.logs import configure_logging
from loopplan_platform.settings import read_settings

if __name__ == "__main__":
    settings = read_settings()
    configure_logging(settings, "web")
    serve("loopplan_cli.gateway:Gateway", settings, socket.socket(fileno=int(sys.argv[1])))
