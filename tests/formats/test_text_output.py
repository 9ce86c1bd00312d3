import numpy as np

from lsafire.formats.text_output import write_csv
from tests.support.products import utc


def test_values_are_written_plainly_and_texts_are_no_formulas():
    rows = [
        [None, float("nan"), np.float32(0.8), -2, np.True_, utc("2016-06-01T12:00:00")],
        ["=1+1", "-2", "@A1", "\t+1", 'a,"b"', "é"],
    ]
    assert write_csv("abcdef", rows).decode().split("\r\n") == [
        "a,b,c,d,e,f",
        ",,0.8,-2,true,2016-06-01T12:00:00Z",
        '\'=1+1,\'-2,\'@A1,\'\t+1,"a,""b""",é',
        "",
    ]
