"""The daemon: sockets and files around one engine."""
