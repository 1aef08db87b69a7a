"""The module as a guest in Python's process: signals, threads, memory and MPI."""

import json
import re
import sys
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support import BUILD, ROOT, ModuleTest, flux_in_slabs, grains, slabs

import interflux

LONG_RUN = """
import interflux, os, signal, support
case = support.slabs(time=interflux.Time(end=1e3, step=1e-4))
"""


class Process(ModuleTest):
    def test_ctrl_c_stops_a_run_and_the_next_one_works(self):
        # The signal comes from the progress callback, which so runs beside the solve.
        output = self.script(LONG_RUN + """
def interrupt(text):
    if "step" in text:
        os.kill(os.getpid(), signal.SIGINT)
try:
    interflux.solve(case, progress=interrupt)
except KeyboardInterrupt:
    print(interflux.solve(support.slabs()).answers["total_flux_inside"])
""")
        self.assertAlmostEqual(float(output), flux_in_slabs() / 2, 9)

    def test_progress_goes_to_standard_error(self):
        output = self.script(LONG_RUN + """
class Log:
    def isatty(self):
        return False
    def write(self, text):
        sys.stderr = sys.__stderr__
        print(text)
        sys.exit()
sys.stderr = Log()
interflux.solve(case)
""")
        self.assertRegex(output, r"^Interflux: .*step \d+, t = .* \(\d+ s\)")

    def test_threads_take_turns(self):
        def flow(a):
            case = slabs()
            case.definitions["a"] = a
            return interflux.solve(case).answers["total_flux_inside"]

        places = [0.1, 0.3, 0.5, 0.7]
        with ThreadPoolExecutor(4) as pool:
            for a, total in zip(places, pool.map(flow, places)):
                self.assertAlmostEqual(total, flux_in_slabs(a) / 2, 8)

    def test_a_thousand_solves_do_not_grow(self):
        output = self.script("""
import interflux, support, warnings
warnings.simplefilter("ignore")
def resident_pages():
    return int(open("/proc/self/statm").read().split()[1])
case, pores = support.slabs(), support.grains((10, 12))
case.domain.cells, case.inside.source = 6, "sin(a*x*y)"
for count in range(1200):
    if count == 200:
        before = resident_pages()
    case.definitions["a"] = 0.3 + count / 1e4
    interflux.solve(case).evaluate((0.1, 0.1))
    interflux.tortuosity(pores, "x").flux
print(resident_pages() - before)
""")
        self.assertLess(int(output), 500)

    def test_the_program_and_mpirun_start_after_a_solve(self):
        interflux.solve(slabs())
        Path("a.prm").write_text(slabs().to_prm())
        self.assertIn("Peak flux", self.command(BUILD / "interflux", "a.prm"))
        self.assertEqual(self.script("print(1)", ranks=2).count("1"), 2)

    def test_the_notebook_gets_the_report_as_text(self):
        case = slabs(materials={'<b a="': interflux.Material(region="0.9 - x")})
        page = interflux.solve(case)._repr_html_()
        self.assertEqual(re.findall("<[a-z/]+", page), ["<iframe", "</iframe"])
        self.assertIn("&lt;svg", page)


class Ranks(ModuleTest):
    def test_ranks_share_a_run_or_solve_their_own(self):
        expected = interflux.tortuosity(grains((14, 18, 22)), "z")
        for imports in ("import interflux; from mpi4py import MPI",
                        "from mpi4py import MPI; import interflux"):
            self.script(imports + """
import json, support
world = MPI.COMM_WORLD
case = support.slabs()
shared = interflux.solve(case, comm=world)
shared.write("shared")
scan = interflux.tortuosity(support.grains((14, 18, 22)), "z", comm=world)
case.definitions["a"] = 0.5 + world.rank / 10
own = interflux.solve(case)
own.write("same")
found = [shared.interface["weight"].sum(), shared.evaluate((world.rank, 0.1)).u,
         own.answers["total_flux_inside"], scan.tortuosity[2], scan.u[9, 2:].mean(),
         scan.flux[..., 2].mean()]
json.dump(list(map(float, found)), open(f"{world.rank}.json", "w"))
""", ranks=2)
            self.assertTrue(Path("shared/solution.pvtu").exists())
            self.assertFalse(list(Path("same").glob("*.bak")))
            for rank in 0, 1:
                found = json.loads(Path(f"{rank}.json").read_text())
                for value, exact in zip(found, (0.5, 1 - rank,
                                                flux_in_slabs(0.5 + rank / 10) / 2)):
                    self.assertAlmostEqual(value, exact, 6)
                for value, alone in zip(found[3:], (
                        expected.tortuosity[2], expected.u[9, 2:].mean(),
                        expected.flux[..., 2].mean())):
                    self.assertAlmostEqual(value / alone, 1, 3)

    def test_different_arrays_are_refused(self):
        output = self.script("""
import interflux, support
from mpi4py import MPI
try:
    pores = support.grains((14, 18, 22), seed=MPI.COMM_WORLD.rank)
    interflux.tortuosity(pores, "z", comm=MPI.COMM_WORLD)
except interflux.InputError as error:
    print(error)
""", ranks=2)
        self.assertEqual(output.count("same case and arrays"), 2)

    def test_one_rank_may_solve_without_mpi4py(self):
        output = self.script("""
import interflux, os, support
if os.environ["OMPI_COMM_WORLD_RANK"] == "1":
    print(interflux.solve(support.slabs()).answers["total_flux_inside"])
""", ranks=2)
        self.assertAlmostEqual(float(output), flux_in_slabs() / 2, 9)


class Examples(ModuleTest):
    def test_the_fit_finds_the_resistance(self):
        output = self.command(sys.executable, ROOT / "doc/python/contact_fit.py")
        value, deviation = map(float, re.findall(r"\S+e-\d+", output))
        self.assertLess(abs(value - 2.5e-4), 2 * deviation)
        self.assertLess(deviation, 3e-6)

    def test_flat_grains_hinder_most_across_them(self):
        output = self.command(sys.executable, ROOT / "doc/python/scan.py")
        porosity, x, y, z = map(float, re.findall(r"\d\.\d+", output))
        # Bruggeman's relation holds for round grains.
        self.assertTrue(max(x, y) < 1.1 * porosity**-0.5 < z, output)
        self.assertEqual(Path("scan.png").read_bytes()[1:4], b"PNG")

    def test_the_best_ring_has_the_peak_of_the_fitting(self):
        output = self.command(sys.executable, ROOT / "doc/python/grading_ring.py")
        start, best = ([float(peak) for peak in peaks]
                       for peaks in re.findall(r"peaks of (\S+) (\S+)", output))
        self.assertAlmostEqual(*best, delta=0.03)
        self.assertLess(max(best), 0.7 * max(start))

    def test_the_manuals_scripts_run(self):
        for page in "README.md", "doc/python.md", "doc/design.md":
            blocks = re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text())
            self.assertTrue(blocks)
            self.script("\n".join(blocks).replace('"prm/', f'"{ROOT}/prm/'))


if __name__ == "__main__":
    unittest.main()
