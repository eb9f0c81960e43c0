"""What the words of a column's name suggest."""

import re
from enum import Enum, auto

_IDENTIFIERS = {"id", "uuid", "guid", "mrn", "identifier", "barcode", "accession", "ptid", "subjid"}
_SUBJECTS = {
    *("subject", "subj", "usubjid", "patient", "participant", "person", "individual", "case"),
    *("sample", "specimen", "donor", "animal", "mouse", "rat", "speaker", "writer", "name"),
    *("user", "customer", "client", "student", "respondent", "household"),
}
_SERIALS = {"index", "idx", "row", "no", "nr", "num", "number", "serial", "key", "code", "#"}
_DATES = {"date", "datetime", "timestamp", "admitted", "discharged", "collected", "created"}
_TIMES = {"time", "t", "ts", "when", "day", "week", "year", "step", "frame", "epoch"}
_BIRTHS = {"dob", "birth", "birthday", "birthdate", "born"}
_WEIGHED = {"sample", "sampling", "survey", "case", "row", "instance", "observation", "design"}
_TRAITS = {
    *("income", "salary", "wage", "price", "cost", "amount", "count", "total", "revenue"),
    *("sex", "gender", "male", "female"),
}
_ANNOTATIONS = {
    *("id", "ref", "gene", "geneid", "entrez", "probe", "symbol", "name", "feature", "variable"),
    *("index", "description", "chr", "chrom", "start", "end", "pos", "position", "length"),
    *("wavelength", "wavenumber", "mz"),
}


class Hint(Enum):
    """What a name suggests, with an example. The values must bear it out."""

    NONE = auto()
    SUBJECT = auto()  # patient, mouse_no
    IDENTIFIER = auto()  # store_id
    COUNTER = auto()  # index or key, which are features if their values recur
    SERIAL = auto()  # zip_code and OrderNo, but also uric_acid and mass_index
    DATE = auto()  # visit_date
    TIME = auto()  # day
    BIRTH = auto()  # date_of_birth
    WEIGHT = auto()  # sample_weight
    TRAIT = auto()  # net_income or sex: something observed, whatever its values look like


def hint_of(name: str) -> Hint:
    """The first of the hints that the name's words give."""
    words = _words(name)
    stems = {word.removesuffix("id") for word in words}  # as in patientid
    if stems & _SUBJECTS and stems <= {"", *_SUBJECTS, *_IDENTIFIERS, *_SERIALS}:
        return Hint.SUBJECT
    if words & _IDENTIFIERS:
        return Hint.IDENTIFIER
    if (words and words <= _SERIALS) or "unnamed" in words:
        return Hint.COUNTER
    if words & _TRAITS:
        return Hint.TRAIT
    if words & _BIRTHS:
        return Hint.BIRTH
    if words & _DATES:
        return Hint.DATE
    if words and words <= _TIMES and name != "T":  # which is as often a temperature
        return Hint.TIME
    if words & _WEIGHED and words - _WEIGHED in ({"weight"}, {"weights"}, {"wt"}):
        return Hint.WEIGHT
    return Hint.SERIAL if words & _SERIALS or name.lower().endswith("id") else Hint.NONE


def is_made_up(name: str) -> bool:
    """Whether a program gave the name, as to an index or to a column without one."""
    words = {word for word in _words(name) if not word.isdecimal()}
    return " ".join(sorted(words)) in ("column", "index", "unnamed", "names row", "rownames")


def describes_features(name: str) -> bool:
    """Whether this title of a transposed table is no sample's, which usually has a digit."""
    return not re.search(r"\d", name) and bool(_words(name.replace("/", "")) & _ANNOTATIONS)


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))
