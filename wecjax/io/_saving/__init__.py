"""A case as a case file, with the side files that it needs."""

from ._save import case_files, save_case

__all__ = ["case_files", "save_case"]
