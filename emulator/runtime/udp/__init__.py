"""The same agents on asyncio and real UDP sockets."""

__all__: list[str] = []
