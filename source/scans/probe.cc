#include <interflux/internal/base/collective.h>
#include <interflux/internal/scans/probe.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// The mean flux through the opposite faces of a @p voxel, whose place in a
    /// field is @p i.
    Vector3 mean_flux(const Network              &network,
                      const LargeArray<double>   &u,
                      const std::array<Index, 3> &voxel,
                      const Index                 i)
    {
      const ImageGrid      &grid   = network.slab.grid;
      const Microstructure &voxels = network.microstructure;
      const double beta = network.laws.conductivity(voxels.material(i));
      Vector3      flux = {};
      for (unsigned int d = 0; d < grid.dim && beta > 0; ++d)
        {
          // At a face of the image the inner link stands for both.
          const Index step    = network.slab.stride[d];
          int         n_links = 0;
          for (const Index side : {-1, 0})
            if (grid.periodic[d] ||
                (voxel[d] + side >= 0 && voxel[d] + side + 1 < grid.extent[d]))
              {
                const Index from = i + side * step;
                flux[d] +=
                  (voxels.material(from) == voxels.material(from + step) ?
                     beta / grid.spacing[d] :
                     network.unit * network.links(d)[from] /
                       grid.face_area(d)) *
                  (u[from] - u[from + step]);
                ++n_links;
              }
          flux[d] /= std::max(n_links, 1);
        }
      return flux;
    }

    /// The @p rows of all ranks, where each has @p width values.
    std::vector<double> joined_rows(const Slab         &slab,
                                    std::vector<double> rows,
                                    const std::size_t   width)
    {
      if (slab.n_ranks == 1)
        return rows;
      std::vector<double> all;
      gather_items(
        rows.data(),
        slab.n_rows(),
        width * sizeof(double),
        [&](const std::size_t n_rows) {
          all.resize(n_rows * width);
          return all.data();
        },
        slab.communicator);
      return all;
    }
  } // namespace

  std::vector<double> values_at(const Network             &network,
                                const LargeArray<double>  &u,
                                const std::vector<double> &coordinates)
  {
    constexpr double   missing = std::numeric_limits<double>::quiet_NaN();
    const Slab        &slab    = network.slab;
    const ImageGrid   &grid    = slab.grid;
    const unsigned int dim     = grid.dim;

    std::vector<double> values(coordinates.size() / dim * (dim + 1));
    for (std::size_t k = 0; k < coordinates.size() / dim; ++k)
      {
        const double *const point = &coordinates[k * dim];
        double *const       value = &values[k * (dim + 1)];
        const auto          voxel = grid.voxel_at(point);
        if (voxel && !slab.owns(*voxel))
          continue;
        const Index  i = voxel ? slab.index(*voxel) : 0;
        const double beta =
          voxel ?
            network.laws.conductivity(network.microstructure.material(i)) :
            0;
        if (beta == 0)
          {
            std::fill_n(value, dim + 1, missing);
            continue;
          }
        const Vector3 flux = mean_flux(network, u, *voxel, i);
        value[0]           = u[i];
        for (unsigned int d = 0; d < dim; ++d)
          {
            value[0] -=
              flux[d] / beta *
              (point[d] - grid.origin[d] -
               (static_cast<double>((*voxel)[d]) + 0.5) * grid.spacing[d]);
            value[1 + d] = flux[d];
          }
      }
    MPI_Allreduce(MPI_IN_PLACE,
                  values.data(),
                  static_cast<int>(values.size()),
                  MPI_DOUBLE,
                  MPI_SUM,
                  slab.communicator);
    return values;
  }

  double conductivity_at(const Microstructure      &voxels,
                         const Laws                &laws,
                         const std::vector<double> &point)
  {
    const Slab &slab  = voxels.slab;
    const auto  voxel = slab.grid.voxel_at(point.data());
    return sum_over_ranks(
      voxel && slab.owns(*voxel) ?
        laws.conductivity(voxels.material(slab.index(*voxel))) :
        0,
      slab.communicator);
  }

  std::vector<double> flux_in_voxels(const Network            &network,
                                     const LargeArray<double> &u)
  {
    const Slab         &slab = network.slab;
    const Index         dim = slab.grid.dim, n = slab.grid.extent[0];
    std::vector<double> rows(slab.n_rows() * n * dim);
    slab.for_rows([&](const Row &row) {
      for (Index x = 0; x < n; ++x)
        std::copy_n(
          mean_flux(network, u, {x, row.y, row.z}, row.start + x).begin(),
          dim,
          &rows[(row.number * n + x) * dim]);
    });
    return joined_rows(slab, std::move(rows), n * dim);
  }

  Image whole_image(const Slab &slab, const LargeArray<double> &field)
  {
    const auto [nx, ny, nz] = slab.grid.extent;
    Image image(&field[slab.row(0).start],
                {std::size_t(nx), std::size_t(ny), std::size_t(nz)});
    if (slab.n_ranks == 1)
      {
        image.strides = slab.stride;
        return image;
      }
    std::vector<double> rows(slab.n_rows() * nx);
    slab.for_rows([&, n = nx](const Row &row) {
      std::copy_n(&field[row.start], n, &rows[row.number * n]);
    });
    const auto all = std::make_shared<std::vector<double>>(
      joined_rows(slab, std::move(rows), nx));
    image.data  = all->data();
    image.owner = all;
    return image;
  }
} // namespace Interflux::internal::Scans
