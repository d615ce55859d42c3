"""A folder of results, which spares the user's files and holds no stale ones."""

from ._folder import OutputFolder

__all__ = ["OutputFolder"]
