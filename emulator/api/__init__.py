"""What Python programs call. The public names are those of `emulator.__all__`."""

__all__: list[str] = []
