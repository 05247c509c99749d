"""What `compiled/jit.py` takes from numba beyond its public interface. Check it before raising the bound."""

import inspect

import numba
import numpy as np
import pytest
from numba.core import caching

from sbr_abm.compiled.jit import Cache, cached, inlined


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        (caching.FunctionCache.__init__, "self py_func"),
        (caching.FunctionCache.load_overload, "self sig target_context"),
        (caching.FunctionCache.save_overload, "self sig data"),
        (caching.FunctionCache.flush, "self"),
        (caching.FunctionCache.disable, "self"),
        (caching.CompileResultCacheImpl.reduce, "self cres"),
        (caching.CompileResultCacheImpl.rebuild, "self target_context payload"),
    ],
)
def test_the_methods_that_are_overridden_or_called_are_as_they_were(method, parameters):
    assert list(inspect.signature(method).parameters) == parameters.split()


def test_a_compiled_function_still_keeps_its_cache_where_ours_is_put():
    def one():
        return 1

    assert caching.FunctionCache._impl_class is caching.CompileResultCacheImpl
    assert type(numba.njit(cache=True)(one)._cache) is caching.FunctionCache
    assert cached(one).stats.cache_path == Cache(one).cache_path


def test_reference_counting_is_off_so_nothing_can_be_allocated():
    with pytest.raises(Exception, match="NRT"):
        inlined(lambda: np.zeros(3)[0]).compile(())
