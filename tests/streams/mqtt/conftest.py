from tests.streams.rigs import board, broker, logged

__all__ = ["board", "broker", "logged"]
