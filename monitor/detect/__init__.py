"""The detector: samples and the time go in, events come out. No socket, file or clock."""
