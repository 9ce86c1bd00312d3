"""Independent checks of the files that coverages are sent as."""

import json
import subprocess

from compliance_checker.cf.cf import CF1_11Check
from compliance_checker.suite import CheckSuite


def cf_faults(path):
    """All that the IOOS compliance checker has against a file, down to its mildest remarks."""
    suite = CheckSuite()
    suite.checkers = {"cf:1.11": CF1_11Check}
    with suite.load_dataset(str(path)) as dataset:
        results, crashes = suite.run_all(dataset, ["cf:1.11"])["cf:1.11"]
    assert results
    return [*crashes, *(text for each in results if _failed(each) for text in each.msgs)]


def _failed(result):
    passed, possible = result.value
    return passed < possible


def gdalinfo(name, *options):
    """What the system's GDAL, which did not write the file, makes of it."""
    done = subprocess.run(["gdalinfo", "-json", *options, name], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
