#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/scans/conductivities.h>

namespace Interflux::internal::Scans
{
  Conductivities::Conductivities(const Microstructure           &microstructure,
                                 const Laws                     &laws,
                                 const LargeArray<double> *const u)
    : microstructure(microstructure)
    , means(laws.n_materials())
  {
    for (unsigned int m = 0; m < laws.n_materials(); ++m)
      for (unsigned int d = 0; d < 3 && !laws[m].varies(); ++d)
        {
          const std::vector<Datum> &entries = laws[m].conductivity;
          const double              beta    = means[m][d] =
            entries[d % entries.size()].constant;
          if (beta > 0 && microstructure.voxel_counts()[m] > 0)
            {
              least[d]    = std::min(least[d], beta);
              greatest[d] = std::max(greatest[d], beta);
            }
        }
    if (laws.any(std::mem_fn(&Laws::Material::varies)))
      fill_fields(laws, u);
  }

  void Conductivities::fill_fields(const Laws                     &laws,
                                   const LargeArray<double> *const u)
  {
    const Slab &slab = microstructure.slab;
    const Index n    = slab.grid.extent[0];
    fields.resize(laws.any([](const Laws::Material &material) {
      return material.conductivity.size() > 1;
    }) ?
                    slab.grid.dim :
                    1);
    for (LargeArray<float> &field : fields)
      field = LargeArray<float>(slab.size());
    for (unsigned int d = 0; d < 3; ++d)
      of_axis[d] = fields[d % fields.size()].begin();

    collectively(slab.communicator, [&] {
      slab.for_rows([&](const Row &row) {
        for (Index x = 0; x < n; ++x)
          {
            const Index i    = row.start + x;
            const Site  site = {slab.grid.center({x, row.y, row.z}),
                                i,
                                microstructure.material(i),
                                {},
                               u != nullptr ? (*u)[i] : 0};
            const std::vector<Datum> &entries =
              laws[site.material].conductivity;
            for (unsigned int d = 0; d < fields.size(); ++d)
              fields[d][i] = d < entries.size() ?
                               static_cast<float>(entries[d](site)) :
                               fields[0][i];
          }
      });
    });

    for (LargeArray<float> &field : fields)
      slab.update_halo(field, Slab::Beyond::mirror, Slab::halo);
    for (unsigned int d = 0; d < 3; ++d)
      if (d >= fields.size())
        std::tie(least[d], greatest[d]) = std::pair(least[0], greatest[0]);
      else
        {
          for (const float beta : std::as_const(fields[d]))
            {
              least[d] = std::min<double>(least[d], beta > 0 ? beta : INFINITY);
              greatest[d] = std::max<double>(greatest[d], beta);
            }
          MPI_Allreduce(
            MPI_IN_PLACE, &least[d], 1, MPI_DOUBLE, MPI_MIN, slab.communicator);
          MPI_Allreduce(MPI_IN_PLACE,
                        &greatest[d],
                        1,
                        MPI_DOUBLE,
                        MPI_MAX,
                        slab.communicator);
        }

    const std::vector<double> sums =
      slab.sum_rows(3 * means.size(), [&](const Row &row, double *own) {
        for (Index i = row.start; i < row.start + n; ++i)
          for (unsigned int d = 0; d < 3; ++d)
            own[3 * microstructure.material(i) + d] += of_axis[d][i];
      });
    for (unsigned int m = 0; m < means.size(); ++m)
      for (unsigned int d = 0; d < 3 && laws[m].varies(); ++d)
        means[m][d] =
          sums[3 * m + d] / std::max(microstructure.voxel_counts()[m], 1.);
  }

  Vector3 Conductivities::mean() const
  {
    Vector3 sum = {};
    for (unsigned int m = 0; m < means.size(); ++m)
      for (unsigned int d = 0; d < 3; ++d)
        sum[d] += means[m][d] * (microstructure.voxel_counts()[m] /
                                 microstructure.slab.grid.n_voxels());
    return sum;
  }
} // namespace Interflux::internal::Scans
