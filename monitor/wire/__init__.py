"""What the daemon and its peers share: sockets, keys, framing and the clock."""
