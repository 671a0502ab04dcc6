"""`replay --report`: what was recorded, as one HTML page."""
