"""Why Redis failed, in words for an operator. Its own messages can quote a command's data."""

from redis import exceptions

_BY_TYPE = (
    (exceptions.AuthenticationError, "refuses the user name or password in LIFEGOF_REDIS_URL"),
    (exceptions.NoPermissionError, "denies a command or a key by its ACL"),
    (exceptions.OutOfMemoryError, "is out of memory"),
    (exceptions.ReadOnlyError, "is a read-only replica, as during a failover"),
    (exceptions.BusyLoadingError, "is loading its data"),
)
_BY_WORD = (
    ("MISCONF", "cannot write to its disk, which may be full"),
    ("NOREPLICAS", "has too few replicas to accept writes"),
    ("MASTERDOWN", "has lost its primary"),
    ("ACL failure", "denies a command or a key by its ACL"),
)


def cause(error: BaseException) -> str:
    found = [why for kind, why in _BY_TYPE if isinstance(error, kind)]
    found += [why for word, why in _BY_WORD if word in str(error)]
    other = (
        "refuses a command" if isinstance(error, exceptions.ResponseError) else "cannot be reached"
    )
    return f"Redis {found[0] if found else other}."
