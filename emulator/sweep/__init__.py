"""Monte Carlo studies: a grid of scenario keys times realizations, on local cores or a Dask cluster."""

__all__: list[str] = []
