"""The engine: samples in, events out. It holds no socket, file or clock."""
