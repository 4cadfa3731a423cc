"""`make reproduce`: reruns the published tables through the public analyses."""

import csv
import sys
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scipy import stats

from lifegof_core.analyses import ANALYSES
from validation.laws import law
from validation.runner import in_parallel, print_table

Row = dict[str, str]

ERRORS = 3  # standard errors of the difference, within which two simulations agree


@dataclass(frozen=True)
class Cell:
    table: str
    place: str
    published: float
    found: float
    allowed: float
    excused: bool  # known not to reproduce; see docs/validation.md

    @property
    def agrees(self) -> bool:
        return abs(self.found - self.published) <= self.allowed


def published(name: str) -> list[Row]:
    with (Path(__file__).parent / "published" / f"{name}.csv").open() as table:
        return list(csv.DictReader(table))


def power_variance(power: float, samples: int, replicates: int) -> float:
    """Of a simulated power at alpha 0.05: from the samples, and from the critical value.

    The second part is the error in the level times the slope of a binormal power curve.
    """
    power = min(max(power, 1 / samples), 1 - 1 / samples)
    slope = stats.norm.pdf(stats.norm.ppf(power)) / stats.norm.pdf(stats.norm.ppf(0.05))
    return float(power * (1 - power) / samples + slope**2 * 0.05 * 0.95 / replicates)


@dataclass(frozen=True)
class PowerRows:
    """Rows of one table and design, which are one request."""

    table: str
    rows: list[Row]
    tests: dict[str, Any]  # by column
    request: dict[str, Any]
    their_effort: tuple[int, int]  # samples, and replicates of the null law
    printed_to: float

    def cells(self) -> list[Cell]:
        n = int(self.rows[0]["n"])
        design = {"n": n, "m": int(self.rows[0].get("m", n)), "tests": list(self.tests.values())}
        request = self.request | design | {"alternatives": [law(row["law"]) for row in self.rows]}
        found, cells = iter(ANALYSES["power-studies"].run(request).rows), []
        ours = self.request["replications"], self.request["replicates"]
        for row in self.rows:
            for column in self.tests:
                power, theirs = 100 * next(found).power, float(row[column])
                mean = (power + theirs) / 200
                variance = power_variance(mean, *ours) + power_variance(mean, *self.their_effort)
                allowed = 100 * ERRORS * variance**0.5 + self.printed_to / 2
                allowed = 6 if column.startswith(("T1", "T2")) else allowed
                place = f"{row['law']}, n = {n}, m = {design['m']}, {column}"
                cells.append(Cell(self.table, place, theirs, power, allowed, _excused(row, column)))
        return cells


def _excused(row: Row, column: str) -> bool:
    if "T1_a1" in row:
        return column in ("TS", "ST") or (row["law"] == "Gamma(0.2, 1)" and column[0] == "T")
    case = row.get("table"), row["law"].replace(" ", ""), column
    misprints = {("3", "t(1)", "Dbe"): ["30"], ("6", "logistic(0,1)", "De"): ["30", "40", "50"]}
    return row["n"] in misprints.get(case, [])  # type: ignore[arg-type]


def _grouped(rows: list[Row], *columns: str) -> list[list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return list(groups.values())


def censored_studies() -> list[PowerRows]:
    hazen = {"plotting_position": "hazen"}
    tests = {
        "RSB": "smith_bain",
        "KS_rry": {"name": "kolmogorov_smirnov", "estimator": "rry"} | hazen,
        "AD": "anderson_darling",
        "TS": "tiku_singh",
        "EW_score_mle": {"name": "likelihood", "embedding": "exponentiated"},
        "MW_score_rrx": {"name": "likelihood", "embedding": "modified", "estimator": "rrx"} | hazen,
    }
    request = {"replications": 50_000, "replicates": 199_999}
    groups = _grouped(published("censored_power"), "m")
    return [
        PowerRows("Privé et al., power", rows, tests, request, (100_000, 500_000), 0.1)
        for rows in groups
    ]


def stein_studies() -> list[PowerRows]:
    tests: dict[str, Any] = {
        "AD": "anderson_darling",
        "TS": "tiku_singh",
        "ST": "skewness",
        "OK": "ozturk_korukoglu",
    }
    for number, weight in enumerate(("exponential", "gaussian"), 1):
        tests |= {
            f"T{number}_a{a}": {"name": "stein_laplace", "weight": weight, "a": a}
            for a in (1, 2, 5)
        }
    request = {"replications": 20_000, "replicates": 99_999, "bootstrap": "warp_speed"}
    # Each of their samples had 500 replicates of its own, so no one critical value is in error.
    return [
        PowerRows(f"Ebner et al., table {number}", rows, tests, request, (5000, 5000 * 500), 1)
        for number, rows in enumerate(_grouped(published("laplace_stein_power"), "n"), 1)
    ]


def qq_studies() -> list[PowerRows]:
    names = {c: f"qq_{c.lower()}" for c in ("D", "Dm", "De", "Dbe", "Dbi")}
    names |= {"AD": "anderson_darling", "CvM": "cramer_von_mises"}
    return [
        PowerRows(
            f"Chantarangsi et al., table {rows[0]['table']}",
            rows,
            {
                column: {"name": name, "estimator": rows[0]["estimator"]}
                for column, name in names.items()
            },
            {"family": rows[0]["family"], "replications": 10_000, "replicates": 49_999},
            (10_000, 30_000),
            0.01,
        )
        for rows in _grouped(published("qq_power"), "table", "n")
    ]


@dataclass(frozen=True)
class CorrelationRow:
    row: Row
    statistic: str  # V or W

    def cells(self) -> list[Cell]:
        limit = self.row["n"] == "inf"
        n = 10 if limit else int(self.row["n"])
        # The paper took a million replicates up to n = 100, falling to 5,000 at the largest n.
        theirs, ours = min(max(10**8 // n, 5000), 10**6), min(max(10**8 // n, 2000), 200_000)
        request = {
            "family": "gumbel" if self.statistic == "V" else {"name": "gumbel", "scale": 1},
            "tests": [{"name": "quantile_correlation", "limit_law": limit}],
            "n": n,
            "levels": [0.85, 0.9, 0.95, 0.99],
            "replicates": ours,
        }
        rows, cells = ANALYSES["critical-values"].run(request).rows, []
        for simulated, found in zip(rows[:4], rows[-4:], strict=True):
            column = f"{self.statistic}_{100 * found.level:.0f}"
            error = simulated.quantile_se * (ours / theirs + (not limit)) ** 0.5
            place, excused = f"n = {self.row['n']}, {column}", limit and self.statistic == "W"
            value = float(self.row[column])
            cells.append(
                Cell(
                    "Csörgő and Szabó, table 1",
                    place,
                    value,
                    found.quantile,
                    ERRORS * error + 0.005,
                    excused,
                )
            )
        return cells


def correlation_studies() -> list[CorrelationRow]:
    return [
        CorrelationRow(row, name)
        for row in published("quantile_correlation_critical")
        for name in "VW"
    ]


def _cells(study: PowerRows | CorrelationRow) -> list[Cell]:
    return study.cells()


def main() -> int:
    start = time.monotonic()
    studies: list[Any] = [
        *correlation_studies(),
        *stein_studies(),
        *censored_studies(),
        *qq_studies(),
    ]
    cells = [cell for each in in_parallel(_cells, studies) for cell in each]
    counted = [cell for cell in cells if not cell.excused]
    print_table(
        ["Table", "Cell", "Published", "Found", "Allowed", ""],
        (
            [
                c.table,
                c.place,
                c.published,
                f"{c.found:.2f}",
                f"{c.allowed:.2f}",
                "left out" * c.excused,
            ]
            for c in cells
            if not c.agrees
        ),
    )
    summary = []
    for table in [*dict.fromkeys(cell.table for cell in cells), "All"]:
        own = [cell for cell in cells if table in (cell.table, "All")]
        agree, total = sum(c.agrees and not c.excused for c in own), sum(not c.excused for c in own)
        summary.append([table, total, agree, f"{agree / total:.1%}", len(own) - total])
    print_table(["Table", "Cells", "Agree", "Share", "Left out"], summary)
    print(f"{time.monotonic() - start:.0f} s")
    return int(sum(cell.agrees for cell in counted) < 0.95 * len(counted))


if __name__ == "__main__":
    sys.exit(main())
