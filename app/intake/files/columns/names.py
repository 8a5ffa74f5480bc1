"""The names that exports give their columns, and the words that give a name away.

Lists hold whole names, the likeliest first. Patterns match `plain` names, or their single words.
"""

import re

from app.intake.word_matching import plain

Words = re.Pattern[str]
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
REPORTED_DATES = _words(
    "reported date, report date, date reported, reported, reported on, reported at, notif.date, "
    "notification date, Meldungsdatum, fecha de aviso, data da nota, event date, request date, "
    "date, datetime, timestamp, Datum, fecha, data, created on, created, created at, created date, "
    "date created, creation date, notification creation date, angelegt am, erfasst am, creado el, "
    "fecha de creación, criado em, date raised, opened, date opened"
)
_WORK_DATES = _words(
    "actual start, start date, bas. start date, basic start date, BscStartDate, actual finish, "
    "completed on, date completed"
)
VAGUE_DATES = _words("date, report date, datetime, timestamp, Datum, fecha, data")
"""These may be the day of the export."""
DATE_PARTS = [
    _words("year, yr, yyyy, Jahr, año, année, an, anno, jaar"),
    _words("month, mon, mo, mm, Monat, mes, mois, mese, maand"),
    _words("day, dd, dy, day of month, Tag, día, jour, giorno, dag"),
]
PLACES = _numbered(
    "functional loc., functional location, techn. platz, Technischer Platz, ubicación técnica, "
    "local de instalação, poste technique, sede tecnica, functieplaats"
)
LOCATIONS = _numbered("location")
VAGUE_PLACES = LOCATIONS + _numbered("unit")
ASSET_NAMES = _words(
    "asset name, equipment name, machine name, asset description, equipment description, "
    "description of technical object, Bezeichnung des technischen Objekts, Equipmentbezeichnung, "
    "Maschinenname, Anlagenname, Anlagenbezeichnung, Bezeichnung, denominación, denominação, "
    "denominación de objeto técnico, denominação do objeto técnico"
)
SHARED_NAMES = _words("description (2), Beschreibung (2), descripción (2), descrição (2), name")
TEXT_WORDS = _words(
    "description, desc, name, text, Bezeichnung, descripción, descripción del, nombre, nombre del, "
    "descrição, descrição do, nome, nome do, nome da, nom, libellé, descrizione, naam, omschrijving"
)
VAGUE_TYPES = _words("type, Typ, tipo, category")
"""These may be the asset's type as well as the work's."""

NAMES: dict[str, list[str]] = {
    "asset": _numbered(
        "asset, equipment, equipo, equipamento, équipement, technical object, machine, Maschine, "
        "máquina, tag, asset tag, equipment tag, Anlage, activo, ativo"
    )
    + _words("asset name, equipment name, machine name")
    + PLACES
    + VAGUE_PLACES,
    "date": FAILED_DATES + REPORTED_DATES + _WORK_DATES,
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
        "title, text, problem, comment, comments, notes, fault description, failure description, "
        "problem description, work description, issue description, descrizione, omschrijving"
    ),
    "cost": _words(
        "cost, costs, total cost, actual cost, actual total cost, total act.costs, Kosten, "
        "Istkosten, coste, costo, custo, coût, cost total, total costs, repair cost, "
        "maintenance cost, cost USD, cost EUR, Gesamtkosten, costo total, coste total, custo total"
    ),
    "mode": _words(
        "failure mode, mode of failure, problem code, damage code, fault code, failure code, "
        "damage, Schadensbild, Schadenscode, Fehlerart, Fehlercode, Ausfallart, Störungsart, "
        "modo de falla, modo de fallo, modo de falha, mode de défaillance, modo di guasto, "
        "faalwijze, storingscode, failure type, fault type, problem type, tipo de falla, "
        "tipo de avería, tipo de falha, type de panne, tipo di guasto, failed component, "
        "primary code, failure class, failure, fault, object part, Objektteil, component, Bauteil, "
        "Komponente, componente, composant, onderdeel, subsystem, mode"
    ),
    "downtime": [],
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
NUMBER_WORD = re.compile("(no|nr|num|number|nummer|id|by|code|hours|km|cost)$")
ANOTHER_DATE = re.compile(
    "modif|chang|updat|andert|due|target|(?<!un)sched|(?<!un)plan(?!t)|install|print|next|last|"
    "purchas|acqui|adquisi|aquisi|compra|achat|acquist|aankoop|kauf|anschaff|commission|inservice|"
    "inbetrieb|manufactur|fabrica|built|baujahr|warrant|garant|expir|birth|export|extract|"
    "(?<!ap)prox|"
    "prochain|prossim|volgende|nachst|fallig|program|previs|prevu|venc|echeance|scadenz|gewijzigd"
)
FINISH_WORD = re.compile(
    "finish|complet|clos|fixed|clear|resol|restor|repaired|^end|end(ed|e)?(date|time|at|on|datum)?$|"
    "abschl|erledigt|behoben|cierre|conclu|encerr|fechamento|termin|^fi[nm]|fi[nm]e?$|clotur|chius|"
    "gereed|eind|analys|review|approv|investig|acknowl|assign"
)
FAILURE_WORD = re.compile(
    "fail|fault|breakdown|malfunc|occurr|incident|storung|ausfall|averia|avaria|fall[ao]|falha|"
    "ocorr|ocurr|panne|defaill|guasto|storing"
)
REPORT_WORD = re.compile(
    "report|call|rais|logg|book|request|submi|notif|receiv|creat|open|enter|entry|meld|erfass|erstell|"
    "eingang|aviso|solicit|apertura|abertura|creaci|criac|chamad|registr|demande|signal|declar|appel|"
    "richiest|segnal|creaz|aanvra|aangemaakt"
)
START_WORD = re.compile("start|begin|inici|debut|inizio|^date(time)?in$|entrada|ingres|entree")

NUMBER_PLATES = _numbered("registration, reg, rego")
ID_WORD = re.compile(
    "id|n|no|nr|num|number|numero|nummer|code?|codigo|codice|tag|ref|serial|reg|registration|name|"
    "nome|nombre|nom|naam|de[l]?|d[oaiu]|la|l|d"
)
MACHINE = re.compile(
    "(asset|equip|equipment|eqpt?|equipo|equipamento|equipement|machine|maschinen?|maquina|macchina|"
    "macchinario|anlagen?|activo|ativo|attrezzatura|impianto|apparecchiatura|installatie|materiel|"
    "apparaat|device|gerate?|appareil|vehicle|fahrzeug|vehiculo|veiculo|vehicule|veicolo|voertuig|"
    "truck|lorry|bus|van|car|trailer|tractor|forklift|loader|excavator|crane|hoist|rig|aircraft|tail|"
    "vessel|ship|loco|locomotive|train|wagon|fleet|frota|flota|camion|caminhao|placa|matricula|"
    "kennzeichen|kenteken|targa|immatriculation|vin|plate|pump|pumpen?|bomba|pompe|pompa|pomp|"
    "compressor|compresor|kompressor|turbine|turbina|generator|engine|motor|boiler|chiller|conveyor|"
    "press|robot|elevator|lift|escalator|aufzug|ascensor|elevador|transformer|inverter|charger|well|"
    "instrument|server|printer|atm)(id|no|nr|num|number|nummer|code|name)?"
)
NOT_AN_ASSET = re.compile(
    "ty?i?p[eo]?|class[e]?|clase|categor.*|model.*|group|grupo|parent|make.*|marca|status|estado|"
    "hours?|horas?|km|age|cost.*|price|amount|qty|quantity|count|total|year|part|spare|item|material|"
    "fail.*|fault|error|cause|problem|alarm|defect|reason|action|priorit.*|tech.*|operator|driver|"
    "user|employee|mechanic|crew|team|shift|by|cent(er|re)|account|vendor|supplier|zip|post.*|"
    "order|wo|job|batch|lot|product|route|week|month|period|minutes|duration|downtime|has|is"
)

TYPE_WORD = re.compile(
    "typ|tipo|art$|clas|categor|kategor|kind|nature|soort|aard|maint|manut|manten|instandh|onderhoud|"
    "work|job|interven|activit"
)
NOT_A_TYPE = re.compile(
    "prio|sever|urgen|critic|detect|discover|found|caus|ursache|strateg|polic|depart|team|crew|"
    "trade|next|recommend|shift|tech|by$|s[yi][mn]p?t[oa]m|impact|effect|remed|^(fault|damage)$|"
    "dringlich"
)
HOW_FOUND = re.compile("detect|discover|found|entdeck")
"""A failure may be found during preventive work, and is a failure still."""
PRIORITIES = _words("high, medium, low, urgent, hoch, alta, media, baja, baixa, haute, hoog")
FAILURE_FLAGS = _words(
    "failure, is failure, failure flag, machine failure, Störung, avería, falha, panne, guasto"
)
DELETION_FLAGS = _words(
    "deleted, is deleted, deletion flag, void, voided, gelöscht, Löschvormerkung, eliminado, "
    "excluído, supprimé, eliminato, verwijderd"
)
OWN_STATUS = re.compile("(current|user|job|work|order|task|wo|of|the|status|state)+")
STATUS_WORD = re.compile("status|stat[eou]|estado|estatus|situa[cz]|etat|zustand|toestand|stage")
NOT_THE_ORDERS_STATUS = re.compile(
    "warrant|garant|claim|invoice|pay|part|purchas|permit|flight|train|trip|product|quality|asset|"
    "equip|machine|vehicle|contract|impact|effect|consequence|^test"
)
MODE_WORDS = re.compile(
    "(fail(ure)?|fault|problem|damage|defect|error|issue)(mode|code|type|categor|class|id$)|"
    "(cod(ig|ic)?[oe]?|modo|tipo)(d[aeio])?(falla|fallo|falha|averia|avaria|defeito|panne|guasto)"
)
DOWNTIME_WORDS = re.compile(
    "downtime|(breakdown|outage|stop(page)?|down)(dur|hours|hrs|min)|(hours|minutes|days|time)"
    "(down|lost)|lost(time|hours)|ausfall(zeit|dauer|stunden)|stillstand|stilstand|"
    "(t[ie]+mpo|horas?|minutos|dias|durac[ia]+on?)(de)?(parad[ao]|paro|paragem|inactiv|muerto)|"
    "(temps|duree|heures)(d|del)?(arret|immobilis)|(tempo|ore|durata|minuti)(di)?fermo|fermomacchina"
)
NOT_A_DOWNTIME = re.compile(
    "start|begin|inicio|end$|ende$|date|datum|cost|kosten|custo|reason|code|id$|type|grund|planned|"
    "flag|percent|pct|count|cumul"
)
REGISTER_WORD = re.compile(
    "maker|^make$|manufactur|model|serial|hersteller|fabrica|marca|marque|costruttore|fabrikant"
)
OTHER_SHEETS = re.compile(
    "(asset|equipment|machine|plant|vehicle)s?(list|register|master)?|register|inventory|"
    "(meter)?readings|telemetry|(spare)?parts|spares|(pm|maintenance)?(schedule|plan)|stammdaten|"
    "anlagen|maschinen|equipos|maquinas|activos|equipamentos|ativos|cadastro|equipements|parc|"
    "anagrafica|macchine"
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
