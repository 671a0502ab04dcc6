"""Sources that are still sending: serial ports, sockets, casters and growing files."""
