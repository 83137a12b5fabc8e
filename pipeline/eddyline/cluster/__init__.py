"""Work across machines, on Dask. Importing any module here needs the `cluster` extra."""

from importlib.util import find_spec

from eddyline.errors import MissingExtraError

if not find_spec("distributed"):
    raise MissingExtraError("a cluster", "cluster")
