"""The names that exports give their columns, and the words in their type and status columns."""

import re

from app.intake.words import plain

# "Asset No.", "Asset #" and "Asset ID" are one name.
_NUMBERED = ("id", "no", "nr", "num", "number", "nummer", "code", "")


def _words(listed: str) -> list[str]:
    return [plain(word) for word in listed.split(",")]


def _numbered(listed: str) -> list[str]:
    return [word + ending for word in _words(listed) for ending in _NUMBERED]


FAILED_DATES = _words(
    "occurred_at, occurred, occurred on, malfunct. start, malfunction start, failure date, "
    "malfunction start date, faildate, failed, failed at, failed on, date of failure, date failed, "
    "failure datetime, failure time, breakdown date, Störungsbeginn, Stoerungsbeginn, "
    "Ausfalldatum, inicio de avería, inicio avería, fecha de falla, início da avaria, "
    "início avaria, data da falha, date de panne"
)
_REPORTED_DATES = _words(
    "reported date, report date, date reported, reported, reported on, reported at, notif.date, "
    "notification date, Meldungsdatum, fecha de aviso, data da nota, event date, request date, "
    "date, datetime, timestamp, Datum, fecha, data, created on, created, created at, created date, "
    "date created, creation date, notification creation date, angelegt am, erfasst am, creado el, "
    "fecha de creación, criado em, date raised, opened, date opened, actual start, start date, "
    "bas. start date, basic start date, BscStartDate, actual finish, completed on, date completed"
)
VAGUE_TYPES = _words("type, Typ, tipo, category")
"""These may be the asset's type as well as the work's."""

NAMES: dict[str, list[str]] = {
    "asset": _numbered(
        "asset, equipment, equipo, equipamento, équipement, technical object, machine, Maschine, "
        "máquina, tag, asset tag, equipment tag, Anlage, activo, ativo"
    )
    + _words("asset name, equipment name, machine name")
    + _numbered(
        "functional loc., functional location, techn. platz, Technischer Platz, "
        "ubicación técnica, local de instalação, location, unit"
    ),
    "date": FAILED_DATES + _REPORTED_DATES,
    "time": _words("time, time of day, Uhrzeit, Zeit, hora, heure"),
    "id": _numbered(
        "notification, maintenance notification, Meldung, Meldungs, aviso, nota, work order, wo, "
        "order, Auftrag, Auftrags, orden, ordem, ticket"
    )
    + _words("id"),
    "site": _numbered("site"),
    "description": _words(
        "description, wo description, work order description, short text, original short text, "
        "notification text, Beschreibung, Kurztext, descripción, texto breve, descrição, summary, "
        "title, text, problem, comment, comments, notes"
    ),
    "cost": _words(
        "cost, costs, total cost, actual cost, actual total cost, total act.costs, Kosten, "
        "Istkosten, coste, costo, custo, coût"
    ),
    "meter": _words("meter, meter reading, hour meter, run hours, odometer, Zählerstand"),
    "type": _words(
        "work type, notifictn type, notification type, order type, work order type, wo type, "
        "maintenance type, PM type, job type, Meldungsart, Auftragsart, clase de aviso, "
        "clase de orden, tipo de nota, tipo de ordem"
    )
    + VAGUE_TYPES,
    "breakdown": _words("breakdown, maintenance object is down, Ausfall, parada"),
    "planned": _words("preventive, is preventive, preventative"),
    "status": _words(
        "system status, Systemstatus, status del sistema, status do sistema, status, "
        "work order status, wo status, order status, repair status, state, estado"
    ),
    "cancelled": _words("cancelled, canceled"),
    "updated": _words(
        "updated_at, updated, updated on, last updated, modified, modified date, date modified, "
        "modified on, last modified, changed on, changed date, changedate, geändert am, "
        "modificado el, modificado em"
    ),
    "kind": _words("kind"),
    "source": _words("source"),
    "name": _words(
        "name, asset name, equipment name, description, asset description, "
        "description of technical object, Bezeichnung, Beschreibung, denominación, denominação"
    ),
    "group": _numbered("group, asset group, peer group")
    + _words(
        "class, asset class, asset type, equipment type, object type, classification, type, model, "
        "category, Gruppe, Objektart, grupo"
    ),
    "in_service": _words(
        "in_service_at, in service, in-service date, in service since, start-up date, "
        "commissioned, commissioning date, installation date, install date, installed, "
        "date installed, Inbetriebnahme, in Betrieb ab, puesta en servicio"
    ),
    "retired": _words("retired_at, retired, retired date, decommissioned"),
    "criticality": _words("criticality, ABC indic., ABC indicator, ABC, ABC-Kennz., criticidad"),
    "peer_mean": _words("peer mean, peer mean days, peer MTBF, MTBF, MTBF days"),
}
"""For each role, the names that it goes by, the likeliest first."""

TIME_OF_DATE = {
    plain(day): _words(clocks)
    for day, clocks in {
        "malfunct. start": "start malfn (T), malfunction start time",
        "malfunction start": "start malfn (T), malfunction start time",
        "created on": "created at",
        "angelegt am": "angelegt um",
        "inicio de avería": "hora inicio avería, hora de inicio de avería",
    }.items()
}
TIME_WORD = re.compile("time|zeit|hora|heure")
DATE_WORD = re.compile("date|datum|fecha|data")
DURATION_WORD = re.compile("(?<!break)down|duration|dauer|labou?r|repair|spent|total|horas|^run")
NOT_THE_FAILURE_DATE = re.compile("modif|chang|updat|andert|due|target|sched|plan|install|print")

FAILURE_TYPES = frozenset(
    _words(
        "CM, EM, BD, M2, PM01, corrective, corrective maintenance, emergency, breakdown, "
        "emergency maintenance, breakdown maintenance, failure, repair, reactive, unplanned, "
        "unscheduled, malfunction, malfunction report, Störung, Störmeldung, Instandsetzung, "
        "correctivo, correctiva, corretiva, corretivo, correctif, avería"
    )
)
PLANNED_TYPES = frozenset(
    _words(
        "PM, PdM, PPM, CAL, CP, INSP, M1, M3, preventive, preventative, preventive maintenance, "
        "preventative maintenance, predictive, planned, planned maintenance, scheduled, routine, "
        "inspection, calibration, lubrication, project, improvement, modification, Wartung, "
        "Inspektion, preventivo, preventiva, préventif"
    )
)
YES = frozenset(_words("x, y, yes, true, 1, ja, j, wahr, sí, sim, s, verdadero, oui, vrai"))
NO = frozenset(_words("n, no, false, 0, nein, falsch, não, falso, non, faux"))
CANCELLED = frozenset(
    _words(
        "CAN, DLFL, DLT, LÖVM, LOEVM, LÖKZ, cancel, cancelled, canceled, deleted, rejected, void, "
        "voided, skipped, duplicate, storniert, gelöscht, cancelado, cancelada, anulado, anulada, "
        "annulé"
    )
)
OPEN = frozenset(
    _words(
        "WAPPR, APPR, WSCH, WMATL, WPCOND, INPRG, OSNO, NOPR, CRTD, REL, MOFN, MIAR, EROF, FREI, "
        "open, new, pending, progress, hold, waiting, offen, abierto, abierta, aberto, aberta"
    )
)
CRITICALITIES = {
    word: level
    for level, listed in {
        "high": "high, h, a, critical, hoch, alta",
        "normal": "normal, medium, m, b, mittel, media",
        "low": "low, l, c, niedrig, baja, baixa",
    }.items()
    for word in _words(listed)
}
TOTALS = re.compile(r"\W*(grand |sub)?(totals?|sum|summe|gesamt\w*|ergebnis)\b", re.IGNORECASE)


def status_words(status: str) -> set[str]:
    """SAP lists several statuses in one cell."""
    return {plain(word) for word in re.split(r"[\s,;/_]+", status)}
