"""An oversized table is refused before memory is set aside for it."""

import subprocess
import sys

SCRIPT = """
import resource, numpy as np, pandas as pd, offtrend.api
rows = np.arange(60_000)
table = pd.DataFrame({"area": [f"a{row}" for row in rows], "period": rows, "count": rows % 50})
dated = table.assign(period=pd.Timestamp("1900-01-01") + pd.to_timedelta(rows, "D"))
months = pd.date_range("1900", periods=2000, freq="MS")[np.arange(130_000) % 2000]
cases = pd.DataFrame({"area": [f"a{row}" for row in range(130_000)], "date": months})
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 2**31,) * 2)
for counts, options in [
    (table, {}),
    (table, {"rows": "running-totals"}),
    (dated, {"every": "year"}),
    (cases, {"every": "month"}),
]:
    try:
        offtrend.inspect(counts, **options)
    except offtrend.InputError as error:
        print(str(error).splitlines()[0])
"""


def test_a_row_for_each_area_and_period_is_refused_under_a_memory_cap():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert ["more than the limit" in x for x in done.stdout.splitlines()] == [True] * 4, done.stderr
