#include <interflux/internal/base/collective.h>
#include <interflux/internal/scans/probe.h>
#include <interflux/internal/scans/voxel_flux.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace Interflux::internal::Scans
{
  namespace
  {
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
        const Index i = voxel ? slab.index(*voxel) : 0;
        if (!voxel || !network.conducts(i))
          {
            std::fill_n(value, dim + 1, missing);
            continue;
          }
        const Vector3 flux = flux_in_voxel(network, u, *voxel);
        value[0]           = u[i];
        for (unsigned int d = 0; d < dim; ++d)
          {
            value[0] -=
              flux[d] / network.conductivities.at(i, d) *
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

  MaterialIndex material_at(const Microstructure      &voxels,
                            const std::vector<double> &point)
  {
    const Slab &slab  = voxels.slab;
    const auto  voxel = slab.grid.voxel_at(point.data());
    return static_cast<MaterialIndex>(sum_over_ranks(
      voxel && slab.owns(*voxel) ? voxels.material(slab.index(*voxel)) : 0,
      slab.communicator));
  }

  Vector3 conductivity_at(const Network             &network,
                          const std::vector<double> &point)
  {
    const Slab &slab  = network.slab;
    const auto  voxel = slab.grid.voxel_at(point.data());
    Vector3     beta  = voxel && slab.owns(*voxel) ?
                          network.conductivities.at(slab.index(*voxel)) :
                          Vector3();
    MPI_Allreduce(
      MPI_IN_PLACE, beta.data(), 3, MPI_DOUBLE, MPI_SUM, slab.communicator);
    return beta;
  }

  std::vector<double> flux_in_voxels(const Network            &network,
                                     const LargeArray<double> &u)
  {
    const Slab         &slab = network.slab;
    const Index         dim = slab.grid.dim, n = slab.grid.extent[0];
    std::vector<double> rows(slab.n_rows() * n * dim);
    slab.for_rows([&](const Row &row) {
      double *out = &rows[row.number * n * dim];
      for (const Vector3 &flux : fluxes_in_row(network, u, row))
        out = std::copy_n(flux.begin(), dim, out);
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
