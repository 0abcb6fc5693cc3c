#!/usr/bin/env python3
"""Compare random expressions with the standards' definitions, written out on Python's own types.

    expressions.py BINARY [ROUNDS]

Exact numbers are fractions here, dates are datetime's and patterns are re's, so nothing is shared with k2path.
"""

import calendar
import json
import math
import operator
import random
import re
import struct
import subprocess
import sys
import tempfile
from collections import Counter
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple
from urllib.parse import quote

XSD = "http://www.w3.org/2001/XMLSchema#"
PROMOTION = ["integer", "decimal", "float", "double"]
RANGES = {"int": (-(2**31), 2**31 - 1), "unsignedByte": (0, 255), "negativeInteger": (-math.inf, -1)}
COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Undefined(Exception):
    """What SPARQL calls an error."""


class Term(NamedTuple):
    text: str
    type: str = "string"  # The name in XSD, or "@" and a language, or "iri".

    def __str__(self):
        if self.type == "iri":
            return f"<{self.text}>"
        suffix = self.type if self.type.startswith("@") else f"^^xsd:{self.type}"
        return json.dumps(self.text, ensure_ascii=False) + suffix


def require(condition):
    if not condition:
        raise Undefined


def boolean(value):
    return Term("true" if value else "false", "boolean")


def single(value):
    return struct.unpack("f", struct.pack("f", value))[0] if abs(value) < 3.4028235e38 else value * math.inf


def number(term):
    """The value, and the type to promote from."""
    kind = "integer" if term.type in RANGES else term.type
    require(kind in PROMOTION)
    if kind in ("float", "double"):
        return promoted(float(term.text), kind), kind
    return Fraction(term.text), kind


def promoted(value, kind):
    if kind in ("integer", "decimal"):
        return value
    try:
        return float(value) if kind == "double" else single(float(value))
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def numbers(left, right):
    (a, a_kind), (b, b_kind) = number(left), number(right)
    kind = max(a_kind, b_kind, key=PROMOTION.index)
    return promoted(a, kind), promoted(b, kind), kind


def plain(value):
    places = next(places for places in range(9999) if (value * 10**places).denominator == 1)
    digits = str(abs(int(value * 10**places))).rjust(places + 1, "0")
    return "-" * (value < 0) + (f"{digits[:-places]}.{digits[-places:]}" if places else digits)


def shortest(value, kind):
    texts = [repr(value)] if kind == "double" else (f"{value:.{places}e}" for places in range(9))
    return next(text for text in texts if promoted(float(text), kind) == value)


def spelled(value, kind):
    if kind in ("integer", "decimal"):
        return Term(plain(Fraction(value)), kind)
    value = promoted(value, kind)
    if not math.isfinite(value) or value == 0:
        return Term({"nan": "NaN", "inf": "INF", "-inf": "-INF", "0.0": "0", "-0.0": "-0"}[repr(value)], kind)
    exact = Decimal(shortest(value, kind))
    if Decimal("1e-6") <= abs(exact) < 10**6:
        return Term(plain(Fraction(exact)), kind)
    mantissa = plain(Fraction(exact.scaleb(-exact.adjusted())))
    return Term(f"{mantissa}{'' if '.' in mantissa else '.0'}E{exact.adjusted()}", kind)


def quotient(a, b):
    """Exact if it ends, and otherwise cut after 18 places or 18 digits."""
    require(b != 0)
    value = a / b
    if (value * 10 ** value.denominator.bit_length()).denominator == 1:
        return value
    places = 18 + next(zeros for zeros in range(9999) if abs(value) * 10 ** (zeros + 1) >= 1)
    return Fraction(math.trunc(value * 10**places), 10**places)


def moment(term):
    require(term.type == "dateTime")
    return datetime.fromisoformat(term.text)


def in_utc(term):
    return moment(term) if moment(term).tzinfo else moment(term).replace(tzinfo=UTC)


def span(term):
    require(term.type == "dayTimeDuration")
    sign, *parts = re.fullmatch(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?", term.text).groups()
    units = dict(
        zip(["days", "hours", "minutes", "seconds"], (float(part or 0) for part in parts), strict=True)
    )
    return -timedelta(**units) if sign else timedelta(**units)


def of_span(value):
    size = abs(value)
    seconds = plain(size.seconds % 60 + Fraction(size.microseconds, 10**6))
    parts = [(str(size.seconds // 3600), "H"), (str(size.seconds // 60 % 60), "M"), (seconds, "S")]
    time = "".join(count + unit for count, unit in parts if count != "0")
    text = f"{size.days}D" * (size.days > 0) + f"T{time}" * (time != "")
    return Term("-" * (value < timedelta()) + "P" + (text or "T0S"), "dayTimeDuration")


def of_moment(value):
    return Term(re.sub(r"(\.\d*?)0+\b", r"\1", value.isoformat()).replace("+00:00", "Z"), "dateTime")


def arithmetic(symbol, left, right):
    apply = ARITHMETIC[symbol]
    if symbol == "+" and right.type == "dateTime" != left.type:
        left, right = right, left
    if symbol == "-" and left.type == right.type == "dateTime":
        return of_span(in_utc(left) - in_utc(right))
    if symbol in "+-" and right.type == "dayTimeDuration":
        if left.type == "dateTime":
            return of_moment(apply(moment(left), span(right)))
        return of_span(apply(span(left), span(right)))
    if symbol in "+-" and right.type == "yearMonthDuration":
        start = moment(left)
        year, month = divmod(apply(start.year * 12 + start.month - 1, int(right.text[1:-1])), 12)
        return of_moment(
            start.replace(year, month + 1, min(start.day, calendar.monthrange(year, month + 1)[1]))
        )
    a, b, kind = numbers(left, right)
    if symbol == "/" and kind in ("integer", "decimal"):
        return spelled(quotient(a, b), "decimal")
    if symbol == "/" and b == 0:
        return spelled(a * math.copysign(math.inf, b), kind)
    return spelled(apply(a, b), kind)


def is_text(term):
    return term.type == "string" or term.type.startswith("@")


def text(term):
    require(is_text(term))
    return term.text


def comparable(left, right):
    if left.type == right.type and (is_text(left) or left.type == "boolean"):
        return left.text, right.text
    if left.type == right.type and left.type in ("dateTime", "dayTimeDuration"):
        return (in_utc(left), in_utc(right)) if left.type == "dateTime" else (span(left), span(right))
    return numbers(left, right)[:2]


def equal(left, right):
    try:
        return operator.eq(*comparable(left, right))
    except Undefined:
        return left == right


def truth(term):
    if is_text(term) or term.type == "boolean":
        return term.text == "true" if term.type == "boolean" else term.text != ""
    value = number(term)[0]
    return value < 0 or value > 0


def rounded(function, term):
    value, kind = number(term)
    if isinstance(value, Fraction):
        return spelled(function(value), kind)
    return spelled(math.copysign(function(Fraction(value)), value) if math.isfinite(value) else value, kind)


def cast(name, term):
    if name == "string":
        is_number = term.type in PROMOTION or term.type in RANGES
        return Term(spelled(*number(term)).text if is_number else term.text)
    kind = "integer" if name in RANGES else name
    if term.type == "string":
        syntax = r"[+-]?\d+" if kind == "integer" else r"[+-]?(\d+\.?\d*|\.\d+)"
        is_floating = kind in ("float", "double")
        require(
            re.fullmatch(
                syntax + r"([eE][+-]?\d+)?|-?INF|NaN" * is_floating, term.text.strip(" \n"), re.ASCII
            )
        )
        value = number(Term(term.text.strip(), kind))[0]
    elif term.type == "boolean":
        value = Fraction(truth(term))
    else:
        value, source = number(term)
        if kind in ("integer", "decimal") and isinstance(value, float):
            require(math.isfinite(value))
            value = Fraction(Decimal(shortest(value, source)))
    value = math.trunc(value) if kind == "integer" else value
    require(name not in RANGES or RANGES[name][0] <= value <= RANGES[name][1])
    return spelled(value, kind)._replace(type=name)


def search(name, term, sought):
    require(is_text(term) and sought.type in ("string", term.type))
    at = term.text.find(sought.text)
    if name in ("STRBEFORE", "STRAFTER"):
        part = term.text[:at] if name == "STRBEFORE" else term.text[at + len(sought.text) :]
        return Term(part, term.type) if at >= 0 else Term("")
    return boolean(
        {"CONTAINS": at >= 0, "STRSTARTS": at == 0, "STRENDS": term.text.endswith(sought.text)}[name]
    )


def substring(term, start, length):
    return Term("".join(c for at, c in enumerate(text(term), 1) if start <= at < start + length), term.type)


def replace(term, pattern, replacement):
    require(not pattern.search(""))

    def piece(match, found):
        return found[1] or (match[int(found[2])] or "" if int(found[2]) <= pattern.groups else "")

    new = pattern.sub(
        lambda match: re.sub(r"\\(.)|\$(\d)", lambda found: piece(match, found), replacement), text(term)
    )
    return Term(new, term.type)


def attempt(value):
    try:
        return value()
    except Undefined:
        return None


def logic(decisive, left, right):
    truths = [attempt(lambda side=side: truth(side())) for side in (left, right)]
    require(decisive in truths or None not in truths)
    return boolean(decisive if decisive in truths else not decisive)


class Generator:
    """Makes an expression as its text and a function that gives its value."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def digits(self):
        return "".join(self.random.choices("0012599", k=self.pick([1, 1, 2, 3, 10, 19, 20, 32])))

    def constant(self, sort):
        sign = self.pick(["", "", "-", "+"])
        if sort == "number":
            floating = self.pick(
                [f"{sign}{self.digits()[:6]}.5e{self.random.randint(-9, 9)}", "0", "2.5", "-INF", "NaN"]
            )
            exact = [
                Term(sign + self.digits(), "integer"),
                Term(f"{sign}{self.digits()}.{self.digits()}", "decimal"),
            ]
            return self.pick(
                [*exact, *exact, Term(floating, self.pick(["double", "float"])), Term("05", "int")]
            )
        if sort == "text":
            word = "".join(self.random.choices('aaAb1 _.\n"\\éß😀', k=self.random.randint(0, 6)))
            return Term(
                self.pick([word, word, word, f" {sign}{self.digits()}"]),
                self.pick(["string", "string", "@en"]),
            )
        if sort == "moment":
            zone = self.pick([None, UTC, timezone(timedelta(hours=14)), timezone(timedelta(minutes=-210))])
            start = datetime(
                self.pick([1600, 1899, 1970, 2000, 2023]), self.pick([1, 2, 12]), 28, tzinfo=zone
            )
            return of_moment(start + timedelta(seconds=self.random.randrange(4 * 86400 * 4) / 4))
        if sort == "span":
            return of_span(
                timedelta(seconds=self.random.randint(-99, 99) * self.pick([0.25, 60, 3600, 86400 * 9]))
            )
        return self.pick([boolean(True), boolean(False), Term("e:a", "iri")])

    def pattern(self, depth, groups):
        """In XPath's syntax and in Python's. Nothing that can be empty is repeated, as engines differ there."""
        atoms = [
            ("a", "a"),
            ("b", "b"),
            (".", "[^\n\r]"),
            (r"\.", r"\."),
            (r"\d", r"\d"),
            (r"\s", "[ \t\n\r]"),
        ]
        atoms += [(r"\w", r"(?:[^\W_]|[+$😀])"), ("[^a1]", "[^a1]"), ("[a-z-[b]]", "[ac-z]")]
        pieces = []
        for position in range(self.random.randint(1, 3)):
            ours, theirs = self.pick(atoms)
            quantifier = self.pick(
                ["", "", "+", "+?", "{1,2}"] + ["?", "*", "*?"] * (position > 0 or depth == 1)
            )
            if depth > 0 and self.random.random() < 0.3:
                groups.append(False)
                own = len(groups)
                (a, python_a), (b, python_b) = (
                    self.pattern(depth - 1, groups),
                    self.pattern(depth - 1, groups),
                )
                groups[own - 1] = True
                ours, theirs = f"({a}|{b})", f"({python_a}|{python_b})"
            elif position > 0 and depth == 1 and any(groups[:9]) and self.random.random() < 0.4:
                group = self.pick([at for at, is_closed in enumerate(groups[:9], 1) if is_closed])
                ours, theirs, quantifier = f"\\{group}", f"(?({group})\\{group})", ""
            pieces.append((ours + quantifier, theirs + quantifier))
        return "".join(ours for ours, _ in pieces), "".join(theirs for _, theirs in pieces)

    def regex(self):
        ours, theirs = self.pattern(1, [])
        start, end, flags = self.pick(["", "", "^"]), self.pick(["", "", "$"]), self.pick(["", "i"])
        compiled = re.compile(start + theirs + r"\Z" * len(end), re.IGNORECASE if flags else 0)
        return Term(start + ours + end), Term(flags), compiled

    def call(self, template, function, sorts, depth):
        texts, values = zip(*(self.expression(sort, depth - 1) for sort in sorts), strict=True)
        filled = re.sub("§([0-9])", lambda found: texts[int(found[1])], template)
        return filled, lambda: function(*(value() for value in values))

    def expression(self, sort, depth):
        sorts = ["number", "number", "text", "text", "moment", "span", "truth"]
        if sort == "any" or self.random.random() < 0.04:
            sort = self.pick(sorts)
        if depth == 0 or self.random.random() < 0.15:
            term = self.constant(sort)
            return str(term), lambda: term
        if self.random.random() < 0.12:
            return self.lazy(sort, depth)
        template, function, *operands = self.pick(getattr(self, f"{sort}_forms")(self.pick(sorts)))
        return self.call(template, function, operands, depth)

    def lazy(self, sort, depth):
        (a, first), (b, second), (c, test) = (
            self.expression(each, depth - 1) for each in (sort, sort, "truth")
        )
        forms = [
            (f"IF({c}, {a}, {b})", lambda: first() if truth(test()) else second()),
            (f"COALESCE({a}, {b})", lambda: attempt(first) or second()),
            (f"({a} || {b})", lambda: logic(True, first, second)),
            (f"({a} && {b})", lambda: logic(False, first, second)),
        ]
        return self.pick(forms if sort == "truth" else forms[:2])

    def number_forms(self, other):
        symbol, name, part = (
            self.pick("+-*/"),
            self.pick([*PROMOTION, *RANGES]),
            self.pick(["year", "month", "day"]),
        )
        return [
            *[(f"(§0 {symbol} §1)", lambda a, b: arithmetic(symbol, a, b), "number", "number")] * 5,
            ("(§0 - §1 - §2)", lambda a, b, c: arithmetic("-", arithmetic("-", a, b), c), *["number"] * 3),
            ("ABS(§0)", lambda a: spelled(abs(number(a)[0]), number(a)[1]), "number"),
            ("FLOOR(§0)", lambda a: rounded(math.floor, a), "number"),
            ("CEIL(§0)", lambda a: rounded(math.ceil, a), "number"),
            ("ROUND(§0)", lambda a: rounded(lambda x: math.floor(x + Fraction(1, 2)), a), "number"),
            *[(f"xsd:{name}(§0)", lambda a: cast(name, a), other)] * 2,
            ("STRLEN(§0)", lambda a: spelled(len(text(a)), "integer"), "text"),
            (f"{part}(§0)", lambda a: spelled(getattr(moment(a), part), "integer"), "moment"),
            ("SECONDS(§0)", lambda a: spelled(Fraction(moment(a).strftime("%S.%f")), "decimal"), "moment"),
        ]

    def text_forms(self, other):
        name, start, length = (
            self.pick(["STRBEFORE", "STRAFTER"]),
            self.random.randint(-1, 4),
            self.random.randint(-1, 5),
        )
        source, flags, pattern = self.regex()
        new = self.pick(["", "[$0]", "$2_$1", r"\$\\"])
        return [
            ("STR(§0)", lambda a: Term(a.text), other),
            ("xsd:string(§0)", lambda a: cast("string", a), other),
            ("UCASE(§0)", lambda a: Term(text(a).upper(), a.type), "text"),
            ("LCASE(§0)", lambda a: Term(text(a).lower(), a.type), "text"),
            ("ENCODE_FOR_URI(§0)", lambda a: Term(quote(text(a), safe="")), "text"),
            (
                "CONCAT(§0, §1)",
                lambda a, b: Term(text(a) + text(b), a.type if a.type == b.type else "string"),
                "text",
                "text",
            ),
            (f"SUBSTR(§0, {start}, {length})", lambda a: substring(a, start, length), "text"),
            (f"{name}(§0, §1)", lambda a, b: search(name, a, b), "text", "text"),
            *[(f"REPLACE(§0, {source}, {Term(new)}, {flags})", lambda a: replace(a, pattern, new), "text")]
            * 3,
        ]

    def moment_forms(self, _):
        symbol, months = self.pick("+-"), Term(f"P{self.random.randint(1, 50)}M", "yearMonthDuration")
        return [
            (f"(§0 {symbol} §1)", lambda a, b: arithmetic(symbol, a, b), "moment", "span"),
            (
                f"(xsd:dateTime(§0) {symbol} {months})",
                lambda a: arithmetic(symbol, of_moment(moment(a)), months),
                "moment",
            ),
        ]

    def span_forms(self, _):
        return [
            ("(§0 - §1)", lambda a, b: arithmetic("-", a, b), "moment", "moment"),
            ("(§0 + §1)", lambda a, b: arithmetic("+", a, b), "span", "span"),
        ]

    def truth_forms(self, other):
        symbol, name = self.pick(list(COMPARISONS)), self.pick(["CONTAINS", "STRSTARTS", "STRENDS"])
        source, flags, pattern = self.regex()
        return [
            *[
                (
                    f"(§0 {symbol} §1)",
                    lambda a, b: boolean(COMPARISONS[symbol](*comparable(a, b))),
                    other,
                    other,
                )
            ]
            * 3,
            ("(§0 = §1)", lambda a, b: boolean(equal(a, b)), other, other),
            (
                "(§0 * 1 = §0)",
                lambda a: boolean(equal(arithmetic("*", a, Term("1", "integer")), a)),
                "number",
            ),
            ("sameTerm(§0, §1)", lambda a, b: boolean(a == b), other, other),
            ("(!§0)", lambda a: boolean(not truth(a)), other),
            (f"{name}(§0, §1)", lambda a, b: search(name, a, b), "text", "text"),
            *[(f"REGEX(§0, {source}, {flags})", lambda a: boolean(pattern.search(text(a))), "text")] * 2,
        ]


def from_json(cell):
    if cell is None:
        return None
    if cell["type"] == "uri":
        return Term(cell["value"], "iri")
    return Term(
        cell["value"],
        f"@{cell['xml:lang']}" if "xml:lang" in cell else cell.get("datatype", "string").removeprefix(XSD),
    )


def is_tie(found, expected):
    """A number halfway between two shortest spellings may have either."""
    if not (found and expected and found.type == expected.type and found.type in ("float", "double")):
        return False
    return len(found.text) == len(expected.text) > 8 and number(found) == number(expected)


def main(binary, rounds=100):
    wrong, types = 0, Counter()
    with tempfile.NamedTemporaryFile("w", suffix=".nt") as graph:
        print("<e:a> <e:p> <e:b> .", file=graph, flush=True)
        for seed in range(int(rounds)):
            generator = Generator(seed)
            cases = [generator.expression("any", generator.pick([1, 1, 2, 3])) for _ in range(200)]
            query = f"SELECT {' '.join(f'({source} AS ?v{at})' for at, (source, _) in enumerate(cases))} {{}}"
            command = [binary, "sparql", graph.name, "--file", "-", "--results", "json"]
            run = subprocess.run(command, input=query.encode(), capture_output=True, check=False)
            if run.returncode != 0:
                sys.exit(f"seed {seed}: {run.stderr.decode()}")
            row = json.loads(run.stdout)["results"]["bindings"][0]
            for at, (source, value) in enumerate(cases):
                found, expected = from_json(row.get(f"v{at}")), attempt(value)
                types[expected.type if expected else "unbound"] += 1
                if found != expected and not is_tie(found, expected):
                    wrong += 1
                    print(f"seed {seed}: {source}\n  is {found}, not {expected}")
    print(", ".join(f"{count} {name}" for name, count in types.most_common()))
    print(f"expressions: {types.total() - wrong} passed, {wrong} failed")
    sys.exit(wrong > 0 or types["unbound"] > types.total() / 2)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
