"""Public recordings, fetched from their authors and kept in the cache. See docs/datasets.md."""

from myoedge.datasets.catalogue import DATASETS
from myoedge.datasets.download import default_folder, fetch

__all__ = ["DATASETS", "default_folder", "fetch"]
