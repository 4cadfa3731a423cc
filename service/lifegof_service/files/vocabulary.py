"""The words that engineers use for headers and for the status of a unit."""

import re
import unicodedata


def plain(text: str) -> str:
    """Lower case, with no accents and single spaces between words."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", text[:200]))
    text = "".join(c for c in text if not unicodedata.combining(c)).casefold()
    return " ".join(re.findall(r"[^\W_]+", text))


def _set(words: str) -> frozenset[str]:
    return frozenset(word.strip() for word in words.split(","))


FAILED = _set(
    "f, fail, failed, failure, fails, failures, broken, broke, breakdown, dead, died, event, "
    "defective, exact, uncensored, not censored, corrective, ausfall, ausgefallen, defekt, "
    "panne, en panne, defaillance, defaillant, fallo, falla"
)
SUSPENDED = _set(
    "s, c, susp, suspended, suspension, suspensions, censored, censor, cens, right censored, "
    "rc, running, still running, run out, runout, in service, in operation, operating, "
    "operational, working, active, alive, ok, survived, survivor, surviving, survival, "
    "not failed, no failure, unfailed, preventive, pm, intakt, zensiert, in betrieb, "
    "en service, censure, suspendu, censurado"
)
TRUE, FALSE = (
    _set("1, true, t, yes, y, ja, wahr, oui, vrai"),
    _set("0, false, no, n, nein, falsch, non, faux"),
)

# Headers under which a true value has only one meaning.
TRUE_IS_FAILED = _set(
    "failed, fail, failure, event, is failed, has failed, is failure, failed flag, failure flag, "
    "failure indicator, event flag, event indicator, event observed, ausgefallen"
)
TRUE_IS_SUSPENDED = _set(
    "censored, is censored, right censored, censored flag, suspended, is suspended, suspension, "
    "running, still running, is running, survived, zensiert"
)

_FAILURE_WORDS = _set("failure, failures, failed, fail, ttf, ausfall")
_SUSPENSION_WORDS = _set("suspension, suspensions, suspended, censored, survivors, survivor")
_TIME_WORDS = _set(
    "time, times, age, ages, life, lifetime, lifetimes, ttf, tbf, duration, runtime, uptime, "
    "hours, hrs, days, weeks, months, years, minutes, seconds, cycles, miles, mileage, km, "
    "kilometres, kilometers, distance, revolutions, zeit, alter, laufzeit, lebensdauer, stunden, "
    "betriebsstunden, temps, duree, heures, tiempo, horas"
)
_NOT_AGES = _set("repair, down, downtime, cost, stamp, date, labor, labour, lead, unit, zone, mean")
_INSTALL_WORDS = _set(
    "install, installed, installation, start, started, commissioned, commissioning, fitted, "
    "einbau, einbaudatum, inbetriebnahme"
)
_REMOVAL_WORDS = _set(
    "removal, removed, remove, end, ended, stop, stopped, replaced, replacement, retired, "
    "ausbau, ausbaudatum, ausfalldatum, depose"
)
_EXACT = {
    "status": _set(
        "status, censor, censoring, f s, s f, f or s, state f or s, failure status, event type, "
        "censoring status, censoring indicator, censor flag, status code, unit status, statut, "
        "estado, zustand, etat, cens, delta"
    )
    | TRUE_IS_FAILED
    | TRUE_IS_SUSPENDED,
    "count": _set(
        "count, counts, qty, quantity, freq, frequency, number in state, number of units, "
        "no of units, num units, n units, unit count, anzahl, nombre, quantite, cantidad"
    ),
    "asset": _set(
        "asset, assets, asset id, asset name, asset no, asset number, asset tag, equipment, "
        "equipment id, machine, machine id, anlage, equipement"
    ),
    "install": _set("in service, in service date, date in service, service date, mise en service"),
    "time": _set("t"),
    # These may be the role's column, or may be something else: their values decide.
    "maybe status": _set("state, type, result, outcome, condition, reason, removal reason"),
    "maybe count": _set("n, units, number, num, weight"),
    "maybe asset": _set("id, unit, unit id, tag, group, component, part, item, pump, name, fleet"),
}


def roles(header: str) -> set[str]:
    """All the roles that a header could stand for."""
    name = plain(re.sub(r"[(\[].*?[)\]]", " ", header[:200])) or plain(header)
    words = set(name.split())
    found = {role for role, names in _EXACT.items() if name in names}
    if found - {"status"} or len(words) > 6:
        return found
    timed = bool(words & _TIME_WORDS) and not words & _NOT_AGES
    dated = "date" in words or bool(words & {"on", "at"})
    if words & _INSTALL_WORDS:
        found.add("install")
    if words & _REMOVAL_WORDS or (words & _FAILURE_WORDS and (dated or len(words) == 1)):
        found.add("removal")
    for role, marks in ("failure", _FAILURE_WORDS), ("suspension", _SUSPENSION_WORDS):
        if words & marks and (timed or words - {"at", "right", "number", "of"} <= marks):
            found.add(role)
    if timed and not words & _SUSPENSION_WORDS:
        found.add("time")
    return found
