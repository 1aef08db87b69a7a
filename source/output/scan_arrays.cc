#include <interflux/internal/output/directory.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/internal/output/scan_files.h>
#include <interflux/internal/scans/voxel_flux.h>

namespace Interflux::internal
{
  namespace
  {
    /// That of NumPy's format 1.0, for doubles with the axes of a @p grid, and
    /// then one of a @p width above 1.
    std::string array_header(const Scans::ImageGrid &grid,
                             const std::size_t       width)
    {
      std::string text = std::string(array_heading) + "{'descr': '" +
                         (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? '>' : '<') +
                         "f8', 'fortran_order': False, 'shape': (";
      for (unsigned int d = grid.dim; d-- > 0;)
        text += std::to_string(grid.extent[d]) + (d > 0 ? ", " : "");
      text += (width > 1 ? ", " + std::to_string(width) : "") + "), }";
      // The heading ends with the length of the rest, in two bytes.
      text.resize(
        array_heading.size() +
          static_cast<unsigned char>(array_heading[array_heading.size() - 2]) -
          1,
        ' ');
      return text + '\n';
    }

    /// Write an array with @p width numbers for each voxel, which `fill(row,
    /// numbers)` gives.
    void
    stage_array(const Scans::Slab                                       &slab,
                const std::size_t                                        width,
                const std::function<void(const Scans::Row &, double *)> &fill,
                const std::string                                       &name,
                StagedFiles                                             &files)
    {
      constexpr std::size_t batch_numbers = 1 << 16;
      const std::string     header        = array_header(slab.grid, width);
      const std::size_t     in_row        = width * slab.grid.extent[0],
                        batch             = 1 + batch_numbers / in_row,
                        first_row =
                          RankShare(slab.n_rows(), slab.communicator).start;
      on_rank_zero(slab.communicator, [&] { files.write(name, header); });
      const auto write_rows = [&](const StagedFiles::WriteAt &write_at) {
        for_ranges(
          slab.n_rows(),
          batch,
          [&](const std::size_t from, const std::size_t to) {
            std::vector<double> numbers;
            for (std::size_t first = from; first < to; first += batch)
              {
                numbers.resize(std::min(batch, to - first) * in_row);
                for (std::size_t k = 0; k * in_row < numbers.size(); ++k)
                  fill(slab.row(first + k), &numbers[k * in_row]);
                write_at(header.size() +
                           (first_row + first) * in_row * sizeof(double),
                         {reinterpret_cast<const char *>(numbers.data()),
                          numbers.size() * sizeof(double)});
              }
          });
      };
      files.fill_in(name, write_rows, slab.communicator);
    }
  } // namespace

  void stage_scan_arrays(const Scans::Network            &network,
                         const Scans::LargeArray<double> &u,
                         const std::string               &suffix,
                         StagedFiles                     &files)
  {
    const Scans::ImageGrid &grid = network.slab.grid;
    stage_array(
      network.slab,
      1,
      [&](const Scans::Row &row, double *out) {
        std::copy_n(&u[row.start], grid.extent[0], out);
      },
      "u" + suffix + ".npy",
      files);
    stage_array(
      network.slab,
      grid.dim,
      [&](const Scans::Row &row, double *out) {
        for (const Scans::Vector3 &flux : fluxes_in_row(network, u, row))
          out = std::copy_n(flux.begin(), grid.dim, out);
      },
      "flux" + suffix + ".npy",
      files);
  }
} // namespace Interflux::internal
