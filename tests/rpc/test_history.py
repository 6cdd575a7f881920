"""The options of ListEvaluations."""

import itertools
import math

from support.api import box


def test_options_combine_across_pages(api):
    session = api.create(box(budget=60))
    counter = itertools.count(1)
    api.work(session, lambda x: math.nan if next(counter) % 4 == 0 else x[0] ** 2)

    def listed(**options):
        pages = api.pages(api.ListEvaluations, session_id=session, page_size=4, **options)
        return [entry.candidate_id for page in pages for entry in page.evaluations]

    assert listed() == listed(every=1) == list(range(1, 61))
    assert listed(every=7) == list(range(7, 61, 7))
    assert listed(newest_first=True) == list(range(60, 0, -1))
    assert listed(failed_only=True) == list(range(4, 61, 4))
    assert listed(every=3, failed_only=True, newest_first=True) == [60, 48, 36, 24, 12]
    assert listed(every=61) == []
