"""A monthly run over a maintenance log: has anything changed, and how many spares are needed?

    python examples/monthly.py examples/maintenance-log.csv --since 2023-01-01 --as-of 2025-01-01

Send the whole log each time, and keep `--since` fixed: the service remembers nothing.
It exits with 3 on an alarm.
"""

import argparse
import sys
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from pipeline import call

LEAD_TIME = 90  # days from ordering a spare to having it


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("--since", required=True, help="the model is fitted to what came before")
    parser.add_argument("--as-of", required=True, help="the day on which the log was exported")
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    given = parser.parse_args()

    def ask(analysis: str, **fields: Any) -> Any:
        query = urlencode({"as_of": given.as_of, "strict": "true"} | fields)
        url = f"{given.url}/v1/{analysis}?{query}"
        return call(url, given.log.read_bytes(), {"Content-Type": "text/csv"})

    monitor = ask("monitors", since=given.since, every="month")
    print(monitor["summary"])

    forecast = ask("forecasts", horizons=LEAD_TIME, replace_failed="true")
    print(forecast["summary"])
    if monitor["alarm"]:
        print("The forecast rests on lives from before the change; do not order by it.")
        return 3
    print("Spares to hold for failures:", forecast["rows"][0]["upper"])
    print("Most at risk:", ", ".join(unit["id"] for unit in forecast["survivors"][:3]))
    return 0


if __name__ == "__main__":
    sys.exit(main())
