"""Time, laws of u, symmetry, parts, data and estimates, against exact results.

    check.py CLASS --program PATH --launcher 'mpiexec -n'
"""

import argparse
import unittest

from answers import Answers, Data, Estimates
from axial import Axial
from contrasts import Contrasts
from derivatives import Derivatives
from electrodes import Electrodes
from fronts import Fronts
from layers import Layers
from loops import Loops
from machines import Machines
from nonlinear import Nonlinear
from open_space import OpenSpace
from parts import Parts
from runs import ProgramTest
from series import Series
from sheets import Sheets
from surfaces import Surfaces
from transient import Convergence, Transient

STUDIES = {study.__name__: study
           for study in (Answers, Axial, Contrasts, Convergence, Data, Derivatives,
                         Electrodes, Estimates, Fronts, Layers, Loops, Machines,
                         Nonlinear, OpenSpace, Parts, Series, Sheets, Surfaces,
                         Transient)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--program", required=True)
    parser.add_argument("--launcher", default="mpiexec -n")
    parser.add_argument("--figures", action="store_true",
                        help="print each error beside its bound")
    parser.add_argument("--only", help="a pattern for the tests' names")
    options = parser.parse_args()
    ProgramTest.program = options.program
    ProgramTest.launcher = options.launcher
    ProgramTest.shows_figures = options.figures
    loader = unittest.TestLoader()
    loader.testNamePatterns = options.only and [f"*{options.only}*"]
    suite = loader.loadTestsFromTestCase(STUDIES[options.study])
    result = unittest.TextTestRunner().run(suite)
    raise SystemExit(0 if result.wasSuccessful() and result.testsRun else 1)


if __name__ == "__main__":
    main()
