"""Words of work orders that say nothing of what failed, in the languages that imports read."""

from app.domain.modes import phrase_of

FILLER = frozenset(
    phrase_of(
        # English
        "a about after again all also an and any are as at be been before but by can cannot could "
        "did do does due during for from had has have if in into is it its near new no not of off "
        "on one or other out over per please re so specific than that the their then there this to "
        "too under up was were when which while will with won wont would more related "
        "adjust attend breakdown change changed changeout check checked corrective down emergency "
        "fail failed failing fails failure fault faults faulty fit fix fixed inspect install "
        "investigate issue job maintenance need needed needs order problem problems refit remove "
        "renew repair repaired repairs repl replace replaced replacement reported request "
        "required requires routine see swap text work working "
        "left right lh rh lhs rhs hand side front rear top bottom "
        # German
        "am an auf aus bei das dem den der des die ein eine einer für im ist mit nach nicht oder "
        "und vom von vor wird zu zum zur austausch austauschen bitte defekt erneuern erneuert "
        "getauscht instandsetzen prüfen reparatur reparieren störung tauschen wechseln "
        # Spanish and Portuguese
        "al com con da das de del dos el em en es esta las los na não nas nos os para por que se "
        "sem sin um uma un una avaria avería cambiar cambio defeito falha falla fallo reparación "
        "reparar reparo revisar substituir sustituir troca trocar verificar "
        # French and Italian
        "au aux avec dans du est et hs la le les ne pas pour sur une changer défaut panne "
        "remplacement remplacer réparation réparer dei della di il nel non sul sulla guasto "
        "riparare riparazione sostituire sostituzione "
        # Dutch
        "aan bij een het met naar niet op van voor defect kapot repareren storing vervangen"
    )
)
SYMPTOMS = frozenset(
    phrase_of(
        "alarm bad blocked blown broken crack cracked cracks damaged high hot leak leakage leaking "
        "leaks loose low missing noise noisy overheating seized slow stuck trip tripped tripping "
        "vibrating vibration worn leck leckage undicht geräusch fuga ruido vazamento fuite bruit "
        "perdita rumore lek lekkage lekt"
    )
)
"""These say how a part failed. Where one is as frequent as a part's name, the part comes first."""
