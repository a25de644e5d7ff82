"""Tasks on Dask distributed. Workers get all that they need over the network, and read and write no file."""

import pickle
import re
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from quakeward.errors import ClusterError
from quakeward.messages import Message
from quakeward.parallel.fingerprint import program_fingerprint
from quakeward.parallel.ordering import in_order

CONNECTING = 15.0
"""s that a scheduler may take to answer."""
PATIENCE = 120.0
"""s that a cluster may be without a worker."""
_POLL = 1.0  # s
_AGAIN = "Run the same command again to go on."


class _Parcel:
    """The work as it travels, unpacked once on each worker, whose threads then share its spectra and fits."""

    def __init__(self, packed: bytes) -> None:
        self._packed, self._lock = packed, threading.Lock()
        self._work: Callable[[Any], Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self._packed,)

    def __sizeof__(self) -> int:
        return len(self._packed)

    def do(self, program: str, packed_task: bytes) -> Any:
        if program != program_fingerprint():
            raise ClusterError("A worker has another version of Quakeward. Install the same one on every machine.")
        with self._lock:
            self._work = self._work or pickle.loads(self._packed)
        return self._work(pickle.loads(packed_task))


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise ClusterError(Message("scheduler_needs_dask")) from error
    # Given nothing that it knows, Dask would start a cluster of its own.
    if not re.fullmatch(r"((tcp|tls|wss?)://)?[^\s/]+:\d+/?", address):
        raise ClusterError(Message("scheduler_no_address", address=address))
    try:
        return Client(address, timeout=CONNECTING, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ClusterError(Message("scheduler_silent", address=address, reason=str(error))) from error


def check_cluster(address: str | None) -> None:
    """Fail now, not after the inventory is read, if the scheduler does not answer."""
    if address is not None:
        _connected(address).close()


class _Watch:
    """Keeps count of a cluster's threads, and gives up on one that has had none for too long."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads, self._asked, self._staffed = 0, -_POLL, time.monotonic()

    def threads(self) -> int:
        if (now := time.monotonic()) - self._asked >= _POLL:
            self._threads, self._asked = sum(self._client.nthreads().values()), now
            self._staffed = now if self._threads else self._staffed
            if now - self._staffed > PATIENCE:
                raise ClusterError(
                    f"The cluster at {self._address} has had no worker for {PATIENCE:g} s. "
                    f"Start some with `dask worker {self._address}`. {_AGAIN}"
                )
        return self._threads

    def result(self, future: Any) -> Any:
        while not future.done():
            try:
                future.exception(timeout=_POLL)
            except TimeoutError:
                self.threads()
        return future.result()


def on_cluster(work: Callable[[Any], Any], tasks: Iterable[Any], address: str) -> Iterator[Any]:
    """As `parallel.each`. What a lost worker held is done again by another."""
    with _connected(address) as client:
        import cloudpickle
        from distributed import KilledWorker
        from distributed.client import CancelledError, ClosedClientError

        watch, program = _Watch(client, address), program_fingerprint()
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                # A task, not scattered data, so that the scheduler can make it again if every worker is lost.
                parcel = client.submit(_Parcel, cloudpickle.dumps(work), pure=False)
            futures = (client.submit(_Parcel.do, parcel, program, pickle.dumps(task), pure=False) for task in tasks)
            yield from in_order(futures, watch.threads, watch.result)
        except KilledWorker as error:
            raise ClusterError(
                f"Workers at {address} keep dying on one task. Check their memory and their logs. {_AGAIN}"
            ) from error
        except ImportError as error:
            raise ClusterError(
                f"The cluster at {address} lacks a package ({error}). Install Quakeward on the scheduler and workers."
            ) from error
        except (CancelledError, ClosedClientError, OSError) as error:
            raise ClusterError(f"The connection to the cluster at {address} was lost. {_AGAIN}") from error
