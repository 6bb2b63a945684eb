"""Words that strengthen or excuse what a column's contents show.

Each is a pattern for whole words, in lower case and without accents. Where contents alone can
settle a question, they do, so a language that is missing here loses only the weaker signs.
"""


def _any(words: str) -> str:
    """* stands for the rest of a word, and _ for a space that may be absent."""
    return "|".join(words.split()).replace("*", "[^ ]*").replace("_", " ?")


# In headers.
TIME = _any(
    "*time times* *date at deadline due year created submitted placed received end ends close "
    "closes epoch ts *datum *zeit *frist fecha hora heure data"
)
CLOSE = _any("end* clos* deadline due expir* cutoff *ende *frist *schluss fin limite cierre")
NEITHER_BID_NOR_CLOSE = _any(
    "start* begin* updat* modif* paid pay* award* ship* deliver* regist* join* since valid* sign*"
)
BID = _any("bid offer quot* tender* *gebot* offre ofert* offert* propost* lance puja bod")
MONEY = _any(
    "*price *amount amt total sum *summe *preis *betrag prix montant precio importe monto prezzo "
    "importo preco valor cena prijs bedrag usd eur gbp цена сумма"
)
NOT_MONEY = _any(
    "id no nr num* *nummer code ref* rank* score points rating feedback qty quantity units volume "
    "count bids zip* post* phone tel days weeks months pct percent* ratio share index weight size"
)
OTHER_MONEY = _any(
    "fee* deposit bond security guarantee premium commission tax vat shipping increment step "
    "budget limit balance credit estimate* apprais* reserve floor min* prev* current next paid "
    "payment profit payoff surplus margin diff* gap winning revenue turnover"
)
BIDDERS_WORTH = _any("value valuation cost signal wtp")  # what an experiment logs beside the bid
OBJECT = _any(
    "auction* sale lot lots item product* sku article object asset listing property parcel tract "
    "tender contract project package solicitation los* lote lotto artikel* produ* objekt* "
    "position imp impression"
)
ROUND = _any("round* phase stage revision version *runde tour ronda rodada fase")
ATTRIBUTE = _any("type kind category class group status condition grade origin brand model")
STATUS = _any("*status state statut estado stato situacao статус")
VERDICT = _any("outcome result remark* note notes comment*")

# In cells.
ESTIMATE = _any(
    "estimate estimates estimated_cost estimated_value eng*_est engineer*_s_est probable_cost "
    "*schatzung *schatzwert kostenberechnung estimation estimacion estimativa valor_estimado "
    "presupuesto orcamento stima base_d_asta *raming kosztorys* смета нмцк 予定価格 控制价"
)
SUMMARY = _any(
    "est ee igce ige engineer engineers budget* benchmark reserve ceiling total* subtotal sum "
    "average avg mean median summe gesamt* *summe durchschnitt mittelwert moyenne somme suma soma "
    "promedio media totaal gemiddelde razem summa итого всего 合計 合计 "
    "low_bid lowest_bid high_bid highest_bid winning_bid starting_bid opening_bid minimum_bid"
)
QUALIFIER = _any(
    "s the of all for grand sub bid bids tender tenders price cost amount value lot project "
    "contract owner owners official approved internal state city county agency client buyer "
    "general generale de des del la offres [0-9]+ [a-z][0-9]+"
)
COMPANY = _any("inc llc ltd limited co corp* gmbh ag sa sarl srl bv plc pty services group pros")
COMPARED = _any("above below over under within exceeds than vs near")

VALID = _any(
    "valid valide valida valido responsive responsible regular compliant conform* eligible "
    "qualified admissible admitted admitida ammessa recevable gultig zulassig geldig wazna "
    "on_time timely"
)
VOID = _any(
    "retract* withdr* cancel* reject* invalid* void voided disqualif* dq deleted revoked rescinded "
    "annul* anul* nonconform* irregular* irregulier* ineligible inadmis* unacceptable irrecevable "
    "ungultig unzulassig ausgeschlossen ausschluss zuruckgezogen storniert abgelehnt rejet* "
    "retir* ecarte* exclu* esclus* ritirat* rechazad* descalific* desclassific* inabilit* ongeldig "
    "ingetrokken uitgesloten odrzucon* отклон* отозван* 無効 失格 无效"
)
VOID += f"|(?:non|not|no|nicht|niet|nao) ?(?:{VALID})"
LATE = _any("late late_bid late_tender late_submission received_late too_late verspatet")
LAPSED = _any("fail failed draft expired superseded timeout timed_out")  # as a whole cell
# Some files say these of every loser.
LOST = _any("reject* abgelehnt rejet* rechazad* fail* expired superseded")
OUTCOME = _any(
    "won win* award* accept* select* success* unsuccess* lost los* outbid runner* second "
    "low* high* best pending active ok not_award* not_select* zuschlag retenu* adjudica* gagnant*"
)
YES = _any("1 true t yes y x ja oui si sim")
NO = _any("0 false f no n nein non nao nee")
WON = _any("won win winner winning awarded accepted selected successful l1 h1 1st") + f"|{YES}"
PROCUREMENT = _any(
    "tender tenders tenderer tenderid supplier suppliers vendor contractor procurement rfq rfp "
    "quote quotation ceiling letting engineer engineers lowest lowbid"
)
