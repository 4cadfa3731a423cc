"""One cache for the process, bounded in bytes. No result depends on what it holds."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

P = ParamSpec("P")
T = TypeVar("T")

_ENTRY_OVERHEAD = 2048


def _size(value: Any) -> int:
    return (
        sum(map(_size, value)) if isinstance(value, tuple | list) else getattr(value, "nbytes", 0)
    )


class Cache:
    """Drops the least recently used values. Callers must not change what they get."""

    def __init__(self, capacity: int):
        self.capacity = capacity
        self.size = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable | None, compute: Callable[[], T]) -> T:
        """The value for `key`, computed if need be. A key of None is never kept."""
        if key is None:
            return compute()
        with self._lock:
            if entry := self._entries.get(key):
                self._entries.move_to_end(key)
                return cast(T, entry[0])
        value = compute()
        size = _size(value) + _ENTRY_OVERHEAD
        with self._lock:
            if key not in self._entries and size <= self.capacity:
                self._entries[key] = value, size
                self.size += size
                while self.size > self.capacity:
                    self.size -= self._entries.popitem(last=False)[1][1]
        return value

    def discard(self, key: Hashable) -> None:
        with self._lock:
            self.size -= self._entries.pop(key, (None, 0))[1]

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self.size = 0


CACHE = Cache(64 * 2**20)


def cached(function: Callable[P, T]) -> Callable[P, T]:
    @wraps(function)
    def lookup(*args: P.args, **kwargs: P.kwargs) -> T:
        return CACHE.get((function, args, *kwargs.items()), lambda: function(*args, **kwargs))

    return lookup
