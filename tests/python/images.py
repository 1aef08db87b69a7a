"""Images in arrays, against exact solutions and against the same images in files."""

import unittest

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from support import ModuleTest, grains

import interflux
from interflux import InputError, effective_conductivity, tortuosity


def layers(dtype=np.uint8):
    """Of 20 layers along z, the first 5 have the label 7 and the others 0."""
    labels = np.zeros((20, 6, 8), dtype)
    labels[:5] = 7
    return labels


IN_SERIES, IN_PARALLEL = 1 / (0.25 / 10 + 0.75), 0.25 * 10 + 0.75


class Images(ModuleTest):
    def test_layers_in_series_and_in_parallel(self):
        result = effective_conductivity(layers(), {0: 1, 7: 10}, voxel_size=(1, 2, 0.5))
        assert_allclose(np.diag(result.effective_conductivity),
                        [IN_PARALLEL, IN_PARALLEL, IN_SERIES], rtol=1e-5)
        assert_allclose(result.summary["wiener_bounds"], [IN_SERIES, IN_PARALLEL])
        self.assertEqual(result.answers["materials"]["7"]["measure"], 240)

        # The result's own fields are those for x.
        assert_allclose(result.u, np.broadcast_to(np.arange(8) + 0.5, (20, 6, 8)), 1e-5)
        assert_allclose(result.flux[:, 3, 3, 0], [-10] * 5 + [-1] * 15, rtol=1e-5)
        along_z = result.fields["z"]
        assert_allclose(along_z.flux - [0, 0, -IN_SERIES], 0, atol=1e-2)
        assert_allclose(along_z.evaluate([(1, 1, 2), (1, 1, 11)]).u,
                        [2 * IN_SERIES / 10, np.nan], rtol=1e-2)

    def test_conductivities_alone(self):
        for dtype in np.float16, np.float32, float, ">f8":
            conductivities = np.where(layers() == 7, 3, 0.3).astype(dtype)
            low = float(conductivities.min())
            result = effective_conductivity(conductivities, directions="z")
            assert_allclose(result.effective_conductivity[2, 2],
                            1 / (0.25 / 3 + 0.75 / low), rtol=1e-5)

    def test_a_tensor_for_a_label(self):
        result = effective_conductivity(layers()[:, 0], {0: 1, 7: (10, 1)}, "x")
        assert_allclose(result.effective_conductivity[0, 0], IN_PARALLEL, rtol=1e-6)
        assert_allclose(result.flux[:, 3, 0], [-10] * 5 + [-1] * 15, rtol=1e-6)

    def test_any_layout_gives_the_result_of_the_file(self):
        pores = grains((14, 18, 22))
        np.save("pores.npy", pores)
        case = tortuosity(pores, "z").case
        case.interface.file = "pores.npy"
        expected = interflux.solve(case)
        self.assertGreater(expected.tortuosity[2], 1.1)

        wide = np.zeros((14, 36, 66), np.int64)
        wide[:, ::2, ::3] = pores
        for mask in (pores, np.asfortranarray(pores), wide[:, ::2, ::3],
                     pores[::-1, :, ::-1].copy()[::-1, :, ::-1], pores.astype(">u2"),
                     255 * pores.astype(np.uint8), pores.astype(float), pores.tolist()):
            result = tortuosity(mask, "z")
            self.assertEqual(result.tortuosity[2], expected.tortuosity[2])
            assert_array_equal(result.u, expected.u)

    def test_arrays_are_not_copied_and_outlast_the_result(self):
        pores = grains((14, 18, 22))
        result = tortuosity(pores)
        self.assertIs(result.case.interface.file, pores)
        u, before = result.u, result.u.copy()
        self.assertFalse(u.flags.owndata or u.flags.writeable)
        del result
        tortuosity(pores[::-1])
        assert_array_equal(u, before)

    def test_mistakes(self):
        for call, words in (
            (lambda: tortuosity(np.arange(24).reshape(4, 6)), "or a threshold"),
            (lambda: tortuosity(-layers(int)), "or a threshold"),
            (lambda: tortuosity(layers()[0], "z"), "no such direction"),
            (lambda: tortuosity(layers(), "w"), "not one of x, y, z"),
            (lambda: tortuosity(np.zeros((0, 3), bool)), "holds no pixels"),
            (lambda: tortuosity(layers(), voxel_size=(1, 2)), "Dimension is 3"),
            (lambda: effective_conductivity(layers(), {7: 1}), "label 0"),
            (lambda: effective_conductivity(np.full((3, 3), np.nan)), "not finite"),
            (lambda: effective_conductivity(np.arange(400).reshape(20, 20), {}), "255"),
        ):
            with self.subTest(words), self.assertRaisesRegex(InputError, words):
                call()

    def test_a_probe_in_a_void_and_an_unbalanced_island_fail_in_both_methods(self):
        image = np.zeros((12, 12), bool)
        image[3:9, 3:9] = True
        for degree in None, 1:
            case = interflux.Case(interface=interflux.Interface(file=image))
            case.discretization.degree = degree
            case.inside.conductivity = 0
            case.analysis.probes = [(6, 6)]
            with self.assertRaisesRegex(InputError, "Probes: .* lies in a void"):
                interflux.validate(case)

            case.analysis.probes = []
            case.boundary.fluxes = {"left": 1, "right": -1.02}
            with self.assertRaisesRegex(InputError, "no solution|no steady state"):
                interflux.solve(case)


if __name__ == "__main__":
    unittest.main()
