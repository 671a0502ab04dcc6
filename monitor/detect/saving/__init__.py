"""A receiver's whole state as JSON, and back. An engine that loads it gives the same events.

`layout.py` is the format: for each class, the keys that hold its attributes. `kinds.py` writes and
checks each kind of value, and `receivers.py` makes the objects that a state is loaded into.

A state holds the settings that it was saved under, and is loaded under those. Other settings are
then applied as a reload applies them, so that a restart and a reload keep the same things.

None of this is compiled. Any change of the layout needs a new version in `SavedReceiver`, and a way
to read the old one.
"""
