"""Results and views of a run. This package only watches."""

__all__: list[str] = []
