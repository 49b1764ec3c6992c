import subprocess
import sys

from threadpoolctl import threadpool_info, threadpool_limits

from emulator.threads import one_thread


def threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_runs_that_end_in_any_order_give_the_users_setting_back():
    with one_thread():
        pass
    with threadpool_limits(2):
        before, first, second = threads(), one_thread(), one_thread()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == before != {1}


def test_scipys_blas_is_limited_though_it_loads_later():
    program = """
import os
os.environ["OPENBLAS_NUM_THREADS"] = "2"
import numpy, threadpoolctl
from emulator.threads import one_thread
with one_thread():
    import scipy.linalg
    print({each["num_threads"] for each in threadpoolctl.threadpool_info()})
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "{1}\n"
