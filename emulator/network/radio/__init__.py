"""A radio channel that all nodes share: who hears whom, the rules of access, and frames."""

__all__: list[str] = []
