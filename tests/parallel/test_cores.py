from threadpoolctl import threadpool_info, threadpool_limits

from lbframe.parallel.cores import one_blas_thread


def blas_threads():
    return {library["num_threads"] for library in threadpool_info()}


def test_blas_stays_on_one_thread_until_the_last_of_overlapping_users_is_done():
    with threadpool_limits(2):
        before, first, second = blas_threads(), one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        during = blas_threads()
        second.__exit__(None, None, None)
        assert (during, blas_threads()) == ({1}, before)
