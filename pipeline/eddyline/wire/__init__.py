"""The formats of messages. `schemas/` describes them for other programs."""
