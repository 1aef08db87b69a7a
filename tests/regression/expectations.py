"""Statements about a run of interflux, and whether they hold.

doc/contributing.md describes their syntax.
"""

import json
import math
import operator
import re
import statistics

COMPARISONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
STATEMENT = re.compile(
    r"(?P<left>.+?) (?P<relation><=|>=|<|>|=|contains|lacks) (?P<right>.+?)"
    r"(,? within (?P<kind>a relative |an absolute )?(?P<tolerance>[\d.e+-]+))?"
)
# In a comment, only a path with _ or / that is compared with a number counts.
HEADER = re.compile(
    r"#\s*((order\()?\w+[_/][\w/*-]+\)? [<>]?= [+-]?\.?\d[\d.e+-]*"
    r"(,? within .*)?)\s*"
)


class Mismatch(Exception):
    """A statement is false, or cannot be understood."""


def header_statements(parameter_file):
    """The statements in the comments of a .prm file."""
    text = parameter_file.read_text(encoding="utf-8", errors="replace")
    matches = map(HEADER.fullmatch, text.splitlines())
    return [match[1] for match in matches if match]


def descend(node, keys):
    """All values at a path, in which * stands for every entry."""
    if not keys:
        return [node]
    key, rest = keys[0], keys[1:]
    if key == "*":
        children = node.values() if isinstance(node, dict) else node
        return [value for child in children for value in descend(child, rest)]
    return descend(node[int(key) if isinstance(node, list) else key], rest)


def look_up(path, results):
    keys = path.split("/")
    if keys[0] not in results:
        keys = ["cycles", "-1"] + keys
    try:
        values = descend(results, keys)
    except (LookupError, TypeError, ValueError):
        values = []
    if not values:
        raise Mismatch(f"the results have no {path}")
    return values


def evaluate(expression, results):
    """The values of a path, of a quotient of two, or of order() or sum()."""
    if " / " in expression:
        top, bottom = (evaluate(e, results) for e in expression.split(" / "))
        return [a / b for a, b in zip(top, bottom, strict=True)]
    if match := re.fullmatch(r"order\((.+)\)", expression):
        errors = look_up(f"cycles/*/{match[1]}", results)
        digits = [-math.log2(error) for error in errors]
        return [statistics.linear_regression(range(len(digits)), digits).slope]
    if match := re.fullmatch(r"sum\((.+)\)", expression):
        return [math.fsum(look_up(match[1], results))]
    return look_up(expression, results)


def is_close(value, expected, kind, tolerance):
    if kind != "an absolute ":
        tolerance *= abs(expected)
    return abs(value - expected) <= tolerance


def check(statement, results, first_results):
    """Returns the values that were found. Raises Mismatch if they are wrong."""
    match = STATEMENT.fullmatch(statement)
    if not match or (match["tolerance"] and match["relation"] != "="):
        raise Mismatch("this is not a statement")
    relation, right = match["relation"], match["right"]
    try:
        values = evaluate(match["left"], results)
        if relation in ("contains", "lacks"):
            texts = [v if isinstance(v, str) else " ".join(v) for v in values]
            holds = [(right in t) == (relation == "contains") for t in texts]
        else:
            expected = expected_values(match, values, results, first_results)
            holds = [
                is_close(a, b, match["kind"], float(match["tolerance"]))
                if match["tolerance"]
                else COMPARISONS[relation](a, b)
                for a, b in zip(values, expected, strict=True)
            ]
    except (TypeError, ValueError, ZeroDivisionError) as error:
        raise Mismatch(f"cannot compare: {error}") from error
    if not all(holds):
        wrong = holds.index(False)
        raise Mismatch(f"found {values[wrong]!r}")
    return values


def expected_values(match, values, results, first_results):
    """The right-hand side, once for each value on the left."""
    if match["right"] == "first":
        if first_results is results:
            raise Mismatch("the first run cannot be compared with itself")
        return evaluate(match["left"], first_results)
    try:
        return [json.loads(match["right"])] * len(values)
    except json.JSONDecodeError:
        return evaluate(match["right"], results)
