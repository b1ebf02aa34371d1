"""What a column's English name suggests. It may prompt a warning, but never changes the model."""

import re
from collections.abc import Callable, Hashable

_NUMBER = r"[\W_]?(id|no|nr|num|number|code)"
_PEOPLE = (
    "person|subject|subj|patient|participant|respondent|user|student|employee|customer|case|record|individual"
)
_SITES = (
    "school|sch|clinic|site|hospital|center|centre|household|hh|family|fam|classroom|cluster|psu|village|firm"
    "|litter|practice|teacher|doctor|herd|farm|plot|batch|district|county"
)
_UNITS = (
    "town|city|state|country|cntry|region|province|municipality|ward|store|shop|branch|company|plant|team"
    "|class|unit|group|pair|block|stratum|strata|area|tract|facility|interviewer|rater|provider|surgeon"
    "|physician|pers|pat|pupil|child|worker|gvkey"
)
_WEIGHT = "(weight|wgh?t|wt)"


def _has(pattern: str) -> Callable[[Hashable], bool]:
    compiled = re.compile(pattern, re.IGNORECASE)
    return lambda name: compiled.search(str(name)) is not None


def _is(pattern: str) -> Callable[[Hashable], bool]:
    return _has(f"^({pattern})$")


_PERSON = rf"({_PEOPLE})({_NUMBER})?|[psu]id|usubjid|pidp|seqn|mrn"
is_person = _is(_PERSON)
is_id = _has(rf"^({_PERSON})$|((^|[\W_])(id|nr|key|no))\.?$|(?-i:[a-z]I[Dd])$|^id[\W_]")
is_site = _is(rf"({_SITES})({_NUMBER}|[\W_]?name)?")
is_unit = _is(
    rf"(id[\W_]?)?({_SITES}|{_UNITS})({_NUMBER})?|id{_NUMBER}"
    r"|(?!.*(aid|lipid|valid|acid|oid|kid|fluid|morbid|vid|mid)$)\w{2,}id"
)
is_code = _has(r"(^|[\W_])(code|icd\d*|dx|diag\w*|drg|zip\w*|postcode|fips|naics|isco\d*)($|[\W_\d])")
is_time = _has(r"year|yr|month|week|day|date|time|quarter|period|wave|(^|[\W_m])age$")
is_count = _has(r"(^|[\W_])(n|counts?|freq|frequency|cases|total|size|rows)($|[\W_])")
is_of_a_body = _has(r"height|^h(g?t)$|bmi|length|girth|waist|diet")
has_weight = _has(r"we?i?gh?t|(^|[\W_])wt|wt($|[\W_\d])|^pw$")
is_only_weight = _is(r"weights?|wg?h?ts?")
is_sampling_weight = _is(
    rf"(samp\w*|survey|svy|design|final|fnl|per|pers|person|hh|psp|post\w*|an|[dp])[\W_]?{_WEIGHT}s?"
    r"|wt(mec|int|ss)\w*|p?wgtp|w_fstuwt|\w*(w|wt|wgh?t)[\W_]?0+"  # some surveys number it 0
)
is_replicate_weight = _is(
    rf"(\w*(rep(l|licate)?[\W_]?(w|{_WEIGHT})|(w|{_WEIGHT})[\W_]?rep)\w{{0,3}}|p?wgtp|w_fst(r|urwt)"
    rf"|\w*(brr|jk|jackknife|bs|boot|bootstrap)[\W_]?(w|{_WEIGHT})s?|brr|wtps)[\W_]?0*[1-9]\d*"
)
