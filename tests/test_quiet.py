import warnings
from concurrent.futures import ThreadPoolExecutor

import myokit
import pytest

from sdengine.quiet import quiet


def test_only_myokits_warnings_in_this_thread_are_ignored():
    cell = myokit.Model()
    with pytest.warns() as heard, ThreadPoolExecutor(1) as other:
        before = list(warnings.filters)
        with quiet("myokit"):
            cell.set_state([])  # which is deprecated, as is the next
            other.submit(cell.state).result()
            warnings.warn("the user's own", stacklevel=1)
        assert warnings.filters == before
    theirs, own = (str(warning.message) for warning in heard)
    assert '"state()" is deprecated' in theirs
    assert own == "the user's own"
