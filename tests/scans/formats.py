"""Images as other programs save them, against the same voxels in a NumPy file."""

import json
import shutil
import struct
import zlib

import numpy as np
import tifffile
from runs import PLATES, Scan

# An ellipsoid off the centre, so that every axis and direction matters.
Z, Y, X = np.mgrid[:16, :18, :20]
DEPTH = 1 - np.sqrt((X - 9)**2 / 64 + (Y - 8)**2 / 36 + (Z - 6)**2 / 25)
GREY = np.uint8(125 + 100 * np.tanh(2 * DEPTH))
PROBLEM = ("Analysis/Probes = 8.2, 7.1, 3.3", "Boundary/Values = left: 0; top: 1",
           "Output/Formats =")
THRESHOLD = "Inside/Conductivity = 100", "Interface/Threshold = 125"


def write_png(path, samples, bits, palette=None):
    def chunk(name, data):
        return (struct.pack(">I", len(data)) + name + data
                + struct.pack(">I", zlib.crc32(name + data)))

    digits = np.unpackbits(np.uint8(samples)[..., None], axis=-1)[..., 8 - bits:]
    rows = b"".join(b"\0" + np.packbits(row).tobytes() for row in digits)
    header = struct.pack(">IIBBBBB", *samples.shape[::-1], bits,
                         0 if palette is None else 3, 0, 0, 0)
    colours = b"" if palette is None else chunk(b"PLTE", np.uint8(palette).tobytes())
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + colours
                     + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b""))


def ome(body, uuid="me"):
    return f'<?xml version="1.0"?><OME UUID="{uuid}">{body}</OME>'


def ome_image(more="", data="<TiffData/>"):
    return (f'<Image><Pixels DimensionOrder="XYZCT" SizeZ="16" {more}>{data}'
            "</Pixels></Image>")


class Formats(Scan):
    def read(self, name, *settings, **how):
        lines = "Dimension = 3", f"Interface/File = {name}", *PROBLEM, *settings
        file = self.folder / "other.prm"
        file.write_text("".join(f"set {line}\n" for line in lines))
        return self.start(file, **how)

    def gives(self, name, *more, image=GREY, keys=THRESHOLD, size=None, warning=None):
        """The file gives the image's result, and no other warning than this."""
        sizes = [f"Interface/Voxel size = {size}"] if size else []
        exact = self.solve(image, *PROBLEM, *keys, *sizes)
        result = self.read(name, *keys, *more)
        self.assert_close(result["probes"][0]["u"], exact["probes"][0]["u"], 1e-6)
        others = [text for text in result["warnings"] if text not in exact["warnings"]]
        self.assertEqual([warning in text for text in others if warning] or others,
                         [True] if warning else [], others)

    def tiff(self, array, name="a.tif", **options):
        tifffile.imwrite(self.folder / name, array, photometric="minisblack", **options)
        return name

    def slices(self):
        shutil.rmtree(self.folder / "slices", ignore_errors=True)
        (self.folder / "slices").mkdir()
        return self.folder / "slices"

    def test_png_slices_with_the_least_depth_or_palette(self):
        labels = np.uint8(255 * (DEPTH > 0))
        labels[4:7, :4, :4] = 128
        keys = ("Material a/Labels = 255", "Material a/Conductivity = 100",
                "Material b/Labels = 128", "Material b/Conductivity = 10")
        folder = self.slices()
        for z, page in enumerate(labels):
            bits = 8 if 128 in page else 1
            write_png(folder / f"s{z}.png", page >> (8 - bits), bits)
        self.gives("slices", image=labels, keys=keys)

        for colour in ((1, 1, 1), (1, 0, 0)):
            for z, page in enumerate(labels):
                greys = np.unique(page)
                write_png(folder / f"s{z}.png", np.searchsorted(greys, page), 2,
                          np.outer(greys, colour))
            if colour == (1, 1, 1):
                self.gives("slices", image=labels, keys=keys)
        self.read("slices", *keys, status=2)
        self.assertIn("palette", self.said)

    def test_raw_byte_order_and_sign(self):
        def raw(array, name):
            array.tofile(self.folder / "a.raw")
            return ("a.raw", "Interface/Raw size = 20, 18, 16",
                    f"Interface/Raw type = {name}")

        units = GREY.astype("<i2") * 8 - 1000
        for array in (GREY.astype(">f4"), (GREY / 7).astype(">f4"), GREY.astype(">f8")):
            self.read(*raw(array, f"float{8 * array.itemsize}"), status=2)
            self.assertIn("big-endian", self.said)
        for array, name, better in ((units, "uint16", "as int16"),
                                    (GREY.astype(">u2"), "uint16", "big-endian"),
                                    (GREY, "int8", "as uint8")):
            self.read(*raw(array, name))
            self.assertIn(better, self.said)
        for array, name in ((GREY.astype(">f4"), "float32 big-endian"),
                            (GREY.astype("<i2"), "int16"), (GREY, "uint8"),
                            (GREY.astype("<u2"), "uint16 little-endian")):
            self.gives(*raw(array, name))

    def test_calibrated_values(self):
        shown = {"axes": "ZYX", "cf": 0, "c0": -1024.0, "c1": 2.0, "vunit": "HU"}
        self.gives(self.tiff(GREY, imagej=True, metadata=shown),
                   warning="125 is -774 HU. For 125 HU, set it to 574.5")

    def test_two_stacks_in_a_file(self):
        with tifffile.TiffWriter(self.folder / "a.tif") as file:
            file.write(GREY)
            file.write(np.uint8(GREY > 125))
        self.gives("a.tif", warning="Only that stack is read")

    def test_named_axes(self):
        two = np.stack([0 * GREY, GREY])
        for axes in ("XYZ", "YXZ", "ZXY", "ZYXC", "XYZC", "CXYZ", "ZCYX", "YCZX",
                     "xyz"):
            array = np.einsum(f"CZYX->{axes.upper()}", two)
            self.gives(self.tiff(np.ascontiguousarray(array), metadata={"axes": axes}),
                       *["Interface/Channel = 2"] * ("C" in axes))
        sizes = "\nimages=32\nchannels=2\nslices=16\n"
        for text in (f"ImageJ=1.54{sizes}order=zct\n",
                     f"SCIFIO=0.4{sizes}axes=X,Y,Z,Channel\n"):
            self.gives(self.tiff(two.reshape(32, 18, 20), description=text,
                                 metadata=None), "Interface/Channel = 2")

    def test_voxel_sizes(self):
        def described(text, **options):
            return self.tiff(GREY, description=text, metadata=None, **options)

        in_pixels = " ".join(f'PhysicalSize{a}="{n}" PhysicalSize{a}Unit="pixel"'
                             for a, n in zip("XYZ", (1, 1, 2)))
        self.gives(described(ome(ome_image(in_pixels))), size="1, 1, 2")
        self.gives(described(ome(ome_image('PhysicalSizeZ="2"'))),
                   warning="not the size of its pixels")
        in_cm = {"resolution": (1e4, 1e4), "resolutionunit": "CENTIMETER"}
        self.gives(self.tiff(GREY, metadata={"spacing": 2, "unit": "um"}, **in_cm),
                   size="1, 1, 2")
        self.gives(described("SCIFIO=0.4\nimages=16\nslices=16\nunit=um\naxes=X,Y,Z\n"
                             "scales=1.0,1.0,2.0\n", **in_cm), size="1, 1, 2")
        self.read(self.tiff(GREY, metadata={"spacing": 500}), *THRESHOLD)
        self.assertIn("unlikely proportions", self.said)

    def test_threshold_that_equals_a_value(self):
        for kind in (np.float64, np.float32):
            shares = kind(np.round(GREY / 255, 1))
            notes = self.solve(shares, "Interface/Threshold = 0.6", PLATES)["notes"]
            self.assertIn(f"fraction {np.mean(shares > kind(0.6)):.4g} ", notes[0])

    def test_slices_that_describe_their_stack(self):
        for first, others in (
                ("ImageJ=1.54\nimages=16\nslices=16\n", ""),
                (json.dumps({"shape": GREY.shape}), ""),
                (ome(ome_image()), ome('<BinaryOnly MetadataFile="s0.tif"/>'))):
            self.slices()
            for z, page in enumerate(GREY):
                self.tiff(page, f"slices/s{z}.tif", metadata=None,
                          description=others if z else first)
            self.gives("slices")

    def test_stacks_that_are_not_as_described(self):
        self.gives(self.tiff(GREY, description="ImageJ=1.54\nimages=20\nslices=20\n",
                             metadata=None), warning="a part of a stack")
        with tifffile.TiffWriter(self.folder / "a.ome.tif") as file:
            for page in GREY:
                file.write(page)
        self.gives("a.ome.tif")
        sizes = {"PhysicalSizeX": 1, "PhysicalSizeY": 1, "PhysicalSizeZ": 2}
        self.gives(self.tiff(GREY, metadata=sizes), size="1, 1, 2")

    def test_second_file_of_an_ome_set(self):
        images = (ome_image(data=f"<TiffData><UUID>{uuid}</UUID></TiffData>")
                  for uuid in ("first", "second"))
        self.gives(self.tiff(GREY, description=ome("".join(images), "second"),
                             metadata=None))

    def test_names_of_slices(self):
        for name in (lambda z: f"z{z / 4:g}", lambda z: f"z{z - 7}",
                     lambda z: f"z_{z - 16}", lambda z: f"scan-{z + 1}",
                     lambda z: f"scan1.{z}", lambda z: f"at {(z - 3) / 3:.2f} mm"):
            self.slices()
            for z, page in enumerate(GREY):
                self.tiff(page, f"slices/{name(z)}.tif")
            self.tiff(GREY[0, :5], "slices/rec_spr.tif")
            self.gives("slices")
        self.slices()
        for z, page in enumerate(GREY):
            self.tiff(page, f"slices/z{z - 16}.tif")
        self.gives("slices", image=GREY[::-1], warning="taken for a hyphen")

    def test_picture_with_an_axis_of_one(self):
        exact = self.solve(GREY[6], PLATES, *THRESHOLD)
        np.save(self.folder / "image.npy", GREY[6, :, :, None])
        self.assertEqual(self.start(self.folder / "case.prm")["effective_conductivity"],
                         exact["effective_conductivity"])
