"""The mathematics: no clock, network, file or terminal. Powers are in mW throughout."""

__all__: list[str] = []
