"""Submit a fleet as a job, wait for it and print the verdicts, retrying through outages.

    python examples/pipeline.py examples/fleet.csv --as-of 2025-01-01

It needs only the standard library. Set LIFEGOF_API_KEY if the service has keys.
"""

import argparse
import json
import os
import sys
import time
import uuid
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen


def call(url: str, body: bytes | None = None, headers: dict[str, str] | None = None) -> Any:
    headers = dict(headers or {})
    if key := os.environ.get("LIFEGOF_API_KEY"):
        headers["Authorization"] = f"Bearer {key}"
    for attempt in range(10):
        pause = min(2.0**attempt, 30)
        try:
            with urlopen(Request(url, body, headers), timeout=90) as response:
                return json.load(response)
        except HTTPError as error:
            if error.code not in (429, 502, 503, 504):
                sys.exit(json.load(error)["detail"])
            pause = float(error.headers.get("Retry-After", pause))
        except (OSError, HTTPException):
            pass  # the service is restarting
        time.sleep(pause)
    sys.exit(f"{url} did not answer")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    parser.add_argument("--as-of")
    given = parser.parse_args()

    # With the key, a retry after a lost answer gets the first job back, not a second one.
    headers = {"Content-Type": "text/csv", "Idempotency-Key": str(uuid.uuid4())}
    query = urlencode({"as_of": given.as_of} if given.as_of else {})
    job = call(f"{given.url}/v1/fleets/jobs?{query}", given.file.read_bytes(), headers)
    while job["status"] in ("queued", "running"):
        job = call(f"{given.url}/v1/jobs/{job['id']}?wait=30")
    for asset in call(f"{given.url}/v1/jobs/{job['id']}/result")["assets"]:
        detail = asset["error"]["message"] if asset["error"] else f"q = {asset['q_value']:.2g}"
        print(asset["id"], asset["verdict"], detail, sep="\t")


if __name__ == "__main__":
    main()
