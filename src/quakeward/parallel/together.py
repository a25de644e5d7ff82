"""A few long jobs at once, which all give up when one fails or the user interrupts."""

import threading
import warnings
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait

from quakeward.compiled import thread_count

_this_thread = threading.local()


def give_up_if_asked() -> None:
    """For the loops of a job of `together`. Anywhere else it does nothing."""
    if hasattr(_this_thread, "stop") and _this_thread.stop.is_set():
        raise CancelledError


def together(*jobs: Callable[[], object]) -> None:
    """Begin them in order, as cores come free. None is still at work when this returns or raises."""
    stop = threading.Event()
    pool = ThreadPoolExecutor(thread_count(), initializer=setattr, initargs=(_this_thread, "stop", stop))
    with warnings.catch_warnings():  # two threads that each set the filters aside may put back the wrong ones
        try:
            futures = [pool.submit(job) for job in jobs]
            # With a timeout, since Ctrl-C cannot end an endless wait on Windows.
            while not all(future.done() for future in futures):
                if any(future.exception() for future in wait(futures, 0.5, FIRST_EXCEPTION).done):
                    break
            for future in futures:
                if future.done():
                    future.result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
