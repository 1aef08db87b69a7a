// Ranks that read their own layers of an image find what one rank does.

#include <interflux/internal/base/collective.h>
#include <interflux/internal/import/images/image_scan.h>

#include <deal.II/base/mpi.h>

#include <tiffio.h>

#include <cmath>

#include "geometry_file_test.h"

namespace
{
  using namespace Interflux::internal;

  class ParallelImageShares : public GeometryFileTest
  {
  protected:
    using Size                           = std::array<std::size_t, 3>;
    static constexpr std::size_t columns = 5, rows = 7, pages = 12,
                                 page = columns * rows;

    /// Greys that grow brighter, so that each rank alone would find another
    /// threshold.
    static std::string greys()
    {
      std::string bytes;
      for (std::size_t i = 0; i < pages * page; ++i)
        bytes += static_cast<char>(i * 37 % 50 + i / 3);
      return bytes;
    }

    std::string stack(const std::string &name,
                      const std::string &bytes,
                      const int photometric = PHOTOMETRIC_MINISBLACK) const
    {
      TIFF *file = TIFFOpen(path(name).c_str(), "w");
      for (std::size_t start = 0; start < bytes.size(); start += page)
        {
          TIFFSetField(file, TIFFTAG_IMAGEWIDTH, columns);
          TIFFSetField(file, TIFFTAG_IMAGELENGTH, rows);
          TIFFSetField(file, TIFFTAG_BITSPERSAMPLE, 8);
          TIFFSetField(file, TIFFTAG_PHOTOMETRIC, photometric);
          TIFFWriteEncodedStrip(
            file, 0, bytes.substr(start, page).data(), page);
          TIFFWriteDirectory(file);
        }
      TIFFClose(file);
      return path(name);
    }

    static ScanImage read(const std::string                          &file,
                          const unsigned int                          dim,
                          const std::vector<std::vector<LabelRange>> &labels,
                          const ImageOptions                         &options,
                          MPI_Comm communicator)
    {
      const std::size_t rank = dealii::Utilities::MPI::this_mpi_process(
                          communicator),
                        n =
                          dealii::Utilities::MPI::n_mpi_processes(communicator);
      return read_scan_image(
        file,
        dim,
        labels,
        options,
        SampleUse::classes,
        [=](const Size &extent) {
          return std::array{extent[dim - 1] * rank / n,
                            extent[dim - 1] * (rank + 1) / n};
        },
        communicator);
    }

    /// Returns this rank's share.
    static ScanImage
    expect_shared(const std::string                          &file,
                  const unsigned int                          dim     = 3,
                  const std::vector<std::vector<LabelRange>> &labels  = {},
                  const ImageOptions                         &options = {})
    {
      SCOPED_TRACE(file);
      const ScanImage whole = read(file, dim, labels, options, MPI_COMM_SELF);
      ScanImage       own   = read(file, dim, labels, options, MPI_COMM_WORLD);
      EXPECT_EQ(own.extent, whole.extent);
      EXPECT_EQ(concatenate(own.classes, MPI_COMM_WORLD), whole.classes);
      EXPECT_EQ(concatenate(own.greys, MPI_COMM_WORLD), whole.greys);
      EXPECT_EQ(own.notes, whole.notes);
      EXPECT_EQ(own.warnings.size(), whole.warnings.size());
      return own;
    }
  };

  TEST_F(ParallelImageShares, StacksPicturesAndFolders)
  {
    const std::string bytes = greys();
    EXPECT_FALSE(expect_shared(stack("a.tif", bytes)).greys.empty());
    EXPECT_TRUE(
      expect_shared(path("a.tif"), 3, {{{0, 60}}, {{150, 170}}}).greys.empty());
    EXPECT_TRUE(mentions(
      expect_shared(stack("white.tif", bytes, PHOTOMETRIC_MINISWHITE)).warnings,
      "in 100% of the voxels"));
    expect_shared(stack("page.tif", bytes.substr(0, page)), 2);

    // Only some ranks meet the slices whose colours differ.
    std::filesystem::create_directory(path("slices"));
    for (const std::size_t period : {11, 12})
      {
        for (std::size_t z = 0; z < pages; ++z)
          stack("slices/" + std::to_string(z) + ".tif",
                bytes.substr(z * page, page),
                z % period == 11 % period ? PHOTOMETRIC_MINISWHITE :
                                            PHOTOMETRIC_MINISBLACK);
        EXPECT_TRUE(
          mentions(expect_shared(path("slices")).warnings, "disagree"));
      }
  }
  TEST_F(ParallelImageShares, Arrays)
  {
    for (const std::string order : {"False", "True"})
      {
        const std::string header =
          "{'descr': '|u1', 'fortran_order': " + order +
          ", 'shape': (12, 7, 5)}\n";
        expect_shared(write("a.npy",
                            std::string("\x93NUMPY\1\0", 8) +
                              bytes_of<std::uint16_t>(header.size()) + header +
                              greys()));
      }
    ImageOptions options;
    options.raw_size = {columns * rows, pages};
    expect_shared(write("a.raw", greys()), 2, {}, options);

    options.raw_type = "float32";
    const std::string file =
      write("b.raw",
            std::string(4 * (pages * page - 1), '\0') + bytes_of<float>(NAN));
    expect_refusal([&] { read(file, 2, {}, options, MPI_COMM_WORLD); },
                   "Interface/File",
                   "column 34, row 11,");
  }

  TEST_F(ParallelImageShares, LabelsAreToldFromGreysAcrossTheRanks)
  {
    // A middle value is a label if it is three layers thick, and else an edge.
    for (const std::size_t thickness : {2, 3})
      for (std::size_t first = 3; first < 7; ++first)
        {
          std::string bytes(first * page, 0);
          bytes.resize((first + thickness) * page, 40);
          bytes.resize(pages * page, 100);
          EXPECT_EQ(expect_shared(stack("a.tif", bytes)).greys.empty(),
                    thickness == 3);
        }
  }
} // namespace
