"""The errors that ropp-geo raises. Each message says what is wrong, where, and what to do."""


class RoppError(Exception):
    """Base of every error that ropp-geo raises on purpose."""


class InputError(RoppError, ValueError):
    """A file, value or option cannot be used as given."""


class InfeasibleError(RoppError):
    """No plan meets the rules and limits."""


class ServiceError(RoppError):
    """Something outside ropp-geo failed: Overpass, the geocoder, a Dask cluster, SUMO or the disk."""
