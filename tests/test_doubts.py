from types import SimpleNamespace

import pytest

import delaydash as dd
from delaydash.analysis.support.cache import Cache
from delaydash.analysis.support.threads import in_parallel
from delaydash.charts.memo import remembered
from delaydash.doubts import collecting, doubt


def doubtful():
    doubt("Look twice.")
    return SimpleNamespace()


@pytest.mark.parametrize("fetch", [Cache(10**6).fetch, remembered])
def test_a_kept_result_warns_each_time_on_the_callers_line(fetch):
    with pytest.warns(dd.DelayDashWarning, match="Look twice") as caught:
        assert fetch("key", doubtful) is fetch("key", doubtful)
    assert [each.filename for each in caught] == [__file__] * 2


def test_doubts_from_threads_are_collected_once(recwarn):
    with collecting() as doubts:
        list(in_parallel(doubt, ["a", "b", "a"], threads=2))
    assert sorted(doubts) == ["a", "b"] and not recwarn
