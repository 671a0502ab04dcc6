"""A worker is one of several identical processes that share the receivers on NATS JetStream.

Each receiver belongs, by a hash of its name, to one of a fixed number of *partitions*, and sources
put its samples in that partition's stream. A worker may judge a partition only while it holds the
partition's *lease*: a key on the servers that it renews each second, and that another worker takes
once the renewals stop. The time from taking a lease to losing it or giving it up is a *run*. A run
has an engine of its own, reads the partition's samples in order, and publishes what the engine
finds. Every ten seconds it saves a *checkpoint*: the engine's state, and their place in the
stream. Any trouble ends the run, and the next one, on this worker or another, starts from the
checkpoint and reads the samples since. It first *fences* the runs before it, which means that the
servers stop passing on their events. So a worker that was frozen cannot wake up and call a channel
ok that its successor has found in alarm.

Start reading at `partition.py`.

    worker.py       the process: it connects, and starts and ends runs
    membership.py   which workers are alive, and how many partitions each should have
    partition.py    one run
    lease.py        the right to judge a partition
    reader.py       a partition's samples, and how old each is
    pulling.py      how many of them are asked for at a time
    publishing.py   the fenced feed, and the archive of alarms
    checkpoints.py  a partition's saved state
    network.py      the streams and key-value buckets on the servers
    sizing.py       their sizes, where an account insists on them

All times are in seconds. docs/network.md describes the same design to operators.
"""
