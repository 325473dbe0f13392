"""Let the workers of pytest-xdist compile each kernel once between them.

They share numba's cache on disk, but two that need a kernel at the same time both compile it, and
one may overwrite the other's entry in the index. With a lock for each kernel, the second worker
waits and then loads what the first has stored. Kernels never call one another in a cycle, so
the locks are always taken in one order.
"""

import locket

from hcpval._kernels import compiling

# The notice would otherwise land in the captured output of whichever test compiles first.
compiling._first_notice.acquire(blocking=False)


def one_at_a_time(compile_kernel, folder):
    """Wrap numba's ``Dispatcher.compile``, so that it holds a file lock on the package's kernel."""

    def compile_locked(kernel, signature):
        function = kernel.py_func
        if not function.__module__.startswith("hcpval."):
            return compile_kernel(kernel, signature)
        with locket.lock_file(folder / f"{function.__module__}.{function.__name__}"):
            return compile_kernel(kernel, signature)

    return compile_locked
