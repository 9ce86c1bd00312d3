import operator

from sqlalchemy import and_, column

from lsafire.store.features import statements
from lsafire.store.features.statements import bound, call, written

FRP, COUNTRY = column("frp"), column("country")


def test_a_shape_is_built_once_and_each_use_has_its_own_values():
    builds = []

    def condition(country, least):
        builds.append(1)
        return and_(least <= FRP, country == COUNTRY, FRP + least != 7)

    first = written(call(condition, bound("PRT"), bound(1.5)))
    second = written(call(condition, bound("'; --"), bound(2.5)))
    assert first[0] == second[0]
    assert (first[1], second[1], len(builds)) == ([1.5, "PRT", 7], [2.5, "'; --", 7], 1)


def test_a_value_of_another_type_makes_another_shape():
    texts = {written(call(operator.eq, FRP, bound(value)))[0] for value in (1, 1.0, [1], [1.0])}
    assert len(texts) == 4


def test_inlined_values_leave_no_parameter():
    for least in (1, 2):
        text, parameters = written(call(operator.gt, FRP, bound(least)), inline=True)
        assert (text, parameters) == (f"frp > {least}", [])


def test_a_long_statement_is_not_kept():
    builds = []

    def all_of(*tests):
        builds.append(1)
        return and_(*tests)

    tests = [call(operator.ne, FRP, bound(n)) for n in range(statements.LARGEST_KEPT)]
    for _ in range(2):
        assert written(call(all_of, *tests))[1] == list(range(statements.LARGEST_KEPT))
    assert len(builds) == 2
