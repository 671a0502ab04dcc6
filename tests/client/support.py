"""A feed that says what a test tells it to."""

import json
import threading
import time

import zmq

from tests.harness import ANY_PORT


class ScriptedFeed:
    """Repeats its events ten times a second, stamped as a daemon would."""

    def __init__(self, bench, events):
        self._socket = bench.socket(zmq.PUB)
        self._socket.bind(ANY_PORT)
        self.endpoint = self._socket.last_endpoint.decode()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._repeat, args=[events])
        self._thread.start()
        bench.callback(self.close)

    def close(self):
        self._stop.set()
        self._thread.join()

    def _repeat(self, events):
        while not self._stop.wait(0.1):
            for event in events:
                topic = f"{event['class']}/{event.get('receiver')}/"
                body = event | {"v": 1, "run": "scripted", "uptime": time.monotonic()}
                self._socket.send_multipart([topic.encode(), json.dumps(body).encode()])
