"""Recordings through the engine, for `replay`, `calibrate` and `filter`.

`run.Replay` feeds recordings to one engine. `judging.judge_recordings` is the whole of the
`replay` command: receivers that share no recording are independent, so it sorts the recordings
into such groups (`groups.py`), and gives each group an engine in a pool of processes
(`processes.py`). The output is put back in the recordings' order, and so does not depend on the
number of processes. `findings.py` holds what is kept of each receiver for the summary and report,
and `acceptance.py` turns that into the summary's JSON and an exit status.
"""
