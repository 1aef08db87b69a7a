"""The regression tests are only as strict as these comparisons."""

import unittest

from expectations import HEADER, Mismatch, check

FIRST = {"cycles": [{"dofs": 81, "errors": {"flux": 1.005e-12}}]}
RESULTS = {
    "status": 0,
    "warnings": ["The flux is singular."],
    "cycles": [
        {"dofs": 25, "errors": {"flux": 4e-12}},
        {"dofs": 81, "errors": {"flux": 1e-12, "raw": 3e-11}, "none": None},
    ],
}


class Statements(unittest.TestCase):
    def test_true_ones_pass(self):
        for statement in [
            "dofs = 81",
            "cycles/0/dofs = 25",
            "errors/flux = 1.01e-12, within a relative 0.02",
            "errors/flux = 0 within an absolute 1e-11",
            "cycles/*/errors/flux <= 4e-12",
            "order(errors/flux) = 2 within 1e-9",
            "sum(cycles/*/dofs) = 106",
            "errors/raw / errors/flux > 29",
            "errors/raw > errors/flux",
            "errors/flux = first within 0.01",
            "warnings contains is singular",
            "warnings lacks resolve",
            "none = null",
        ]:
            with self.subTest(statement):
                check(statement, RESULTS, FIRST)

    def test_false_and_malformed_ones_fail(self):
        for statement in [
            "dofs = 25",
            "errors/flux = 2e-12 within 0.1",
            "errors/flux = 0 within 0.1",
            "cycles/*/errors/flux <= 2e-12",
            "order(errors/flux) >= 2.1",
            "errors/flux = first within 0.001",
            "warnings = []",
            "warnings lacks singular",
            "stderr lacks anything",
            "errors/missing <= 1",
            "none <= 1",
            "dofs <= 81 within 0.1",
            "dofs is 81",
        ]:
            with self.subTest(statement), self.assertRaises(Mismatch):
                check(statement, RESULTS, FIRST)

    def test_not_a_number_fails(self):
        for statement in ["u <= 1", "u = 1 within 0.1"]:
            with self.subTest(statement), self.assertRaises(Mismatch):
                check(statement, {"u": float("nan")}, FIRST)

    def test_prose_is_no_statement(self):
        self.assertTrue(HEADER.fullmatch("# probes/0/u = -.5, within 1e-08"))
        self.assertFalse(HEADER.fullmatch("# k = 3"))
        self.assertFalse(HEADER.fullmatch("# u_inside = 2 x in the disc."))


if __name__ == "__main__":
    unittest.main()
