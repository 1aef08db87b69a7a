#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/scans/probe.h>
#include <interflux/internal/scans/scan_answers.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    struct Statistics
    {
      double sum = 0, least = INFINITY, most = -INFINITY;
      /// The voxels that have those two, counted with x running fastest. The
      /// first of equal ones wins.
      Index least_at = 0, most_at = 0;

      void add(const Statistics &other)
      {
        sum += other.sum;
        if (std::pair(other.least, other.least_at) < std::pair(least, least_at))
          std::tie(least, least_at) = std::pair(other.least, other.least_at);
        if (std::pair(-other.most, other.most_at) < std::pair(-most, most_at))
          std::tie(most, most_at) = std::pair(other.most, other.most_at);
      }
    };

    std::vector<double> coordinates_of(const ImageGrid &grid,
                                       const Vector3   &point)
    {
      return {point.begin(), point.begin() + grid.dim};
    }

    std::vector<double> center_of(const ImageGrid &grid, const Index voxel)
    {
      const Index row = voxel / grid.extent[0];
      return coordinates_of(grid,
                            grid.center({voxel % grid.extent[0],
                                         row % grid.extent[1],
                                         row / grid.extent[1]}));
    }

    /// Add the @p parts, which have one entry for each material in turn.
    std::vector<Statistics> folded(const std::vector<Statistics> &parts,
                                   const std::size_t              n_materials)
    {
      std::vector<Statistics> whole(n_materials);
      for (std::size_t k = 0; k < parts.size(); ++k)
        whole[k % n_materials].add(parts[k]);
      return whole;
    }

    /// Those of u in each material. Collective.
    std::vector<Statistics> statistics_of(const Microstructure     &voxels,
                                          const LargeArray<double> &u)
    {
      // Neighbours take turns among some entries, or each would wait for the
      // last.
      constexpr Index          n_turns = 4;
      const Slab              &slab    = voxels.slab;
      const std::vector<Index> bands   = bands_of(slab);
      const Index              n       = slab.grid.extent[0],
                  n_materials          = voxels.voxel_counts().size();
      std::vector<Statistics> parts((bands.size() - 1) * n_materials);
      for_ranges(bands.size() - 1, 1, [&](const Index from, const Index to) {
        for (Index band = from; band < to; ++band)
          {
            std::vector<Statistics> own(n_turns * n_materials);
            for (Index number = bands[band]; number < bands[band + 1]; ++number)
              {
                const Row   row = slab.row(number);
                const Index shift =
                  (row.z * slab.grid.extent[1] + row.y) * n - row.start;
                for (Index i = row.start; i < row.start + n; ++i)
                  own[(i & (n_turns - 1)) * n_materials + voxels.material(i)]
                    .add({u[i], u[i], u[i], i + shift, i + shift});
              }
            own = folded(own, n_materials);
            std::copy(own.begin(), own.end(), &parts[band * n_materials]);
          }
      });
      return folded(concatenate(folded(parts, n_materials), slab.communicator),
                    n_materials);
    }
  } // namespace

  void describe_materials(const Network                  &network,
                          const ScanField                &field,
                          const std::vector<std::string> &names,
                          Summary                        &summary)
  {
    const ImageGrid              &grid = network.slab.grid;
    const std::vector<Statistics> statistics =
      statistics_of(network.microstructure, field.u);
    for (unsigned int m = 0; m < names.size(); ++m)
      {
        const double         count = network.microstructure.voxel_counts()[m];
        Summary::InMaterial &material = summary.materials.emplace_back();
        material.name                 = names[m];
        material.is_void              = !network.laws.conducts(m);
        material.fraction             = count / grid.n_voxels();
        material.measure              = count * grid.voxel_volume();
        if (material.is_void || count == 0)
          continue;
        material.mean_u   = statistics[m].sum / count;
        material.min_u    = statistics[m].least;
        material.max_u    = statistics[m].most;
        material.min_u_at = center_of(grid, statistics[m].least_at);
        material.max_u_at = center_of(grid, statistics[m].most_at);
        summary.dofs += static_cast<std::uint64_t>(count);
      }
    summary.inside_fraction = 1 - summary.materials.back().fraction;
  }

  void describe_interfaces(const SurfaceSurvey        &survey,
                           const std::vector<HotSpot> &spots,
                           Summary                    &summary)
  {
    const Network &network = survey.flux.network;
    // The peak of some spots, over a conductivity.
    const auto enter =
      [&](const std::string &path, const double beta, const auto &is_wanted) {
        const HotSpot spot             = peak_of(spots, is_wanted);
        summary.estimated_errors[path] = spot.error / beta;
        return Peak{spot.flux / beta,
                    coordinates_of(network.slab.grid, spot.point)};
      };
    for (unsigned int p = 0; p < survey.totals.size(); ++p)
      {
        const MaterialPair &pair   = survey.flux.surface.pairs()[p];
        const PairTotals   &totals = survey.totals[p];
        summary.interfaces.push_back(
          {summary.materials[pair[0]].name,
           summary.materials[pair[1]].name,
           totals.area,
           totals.total_flux,
           enter(answer_path("interfaces", p, "max_flux"),
                 1,
                 [&](const HotSpot &spot) { return spot.pair == p; })});
        // Only with a constant number for the conductivity does the field peak
        // where the flux does.
        Summary::OnInterface &entry = summary.interfaces.back();
        for (const unsigned int side : {0, 1})
          if (network.laws.conducts(pair[side]) &&
              network.laws[pair[side]].is_scalar())
            entry.field_peaks[side] = enter(
              answer_path("interfaces", p, field_peaks_of(entry)[side].first),
              network.conductivities.mean(pair[side])[0],
              [&](const HotSpot &spot) {
                return spot.pair == p && spot.side == side;
              });
        summary.interface_measure += totals.area;
        summary.total_flux_inside += totals.total_flux;
      }
    summary.total_flux_outside = summary.total_flux_inside;
    for (unsigned int side = 0; side < 2 && !spots.empty(); ++side)
      summary.peaks.push_back(
        enter(side == 0 ? "peak_inside/flux" : "peak_outside/flux",
              1,
              [&](const HotSpot &spot) { return spot.side == side; }));
  }

  void describe_totals(const Network                   &network,
                       const ScanField                 &field,
                       const std::vector<MaterialPair> &pairs,
                       Summary                         &summary)
  {
    const Slab           &slab   = network.slab;
    const Microstructure &voxels = network.microstructure;
    const std::size_t     n      = network.laws.n_materials();

    // The sums have the flux of each pair in both directions.
    std::vector<std::size_t> places(n * n);
    for (std::size_t p = 0; p < pairs.size(); ++p)
      for (const unsigned int side : {0, 1})
        places[pairs[p][side] * n + pairs[p][1 - side]] = 2 * p + side;

    const double size =
      std::max(std::abs(field.tied_values[0]), std::abs(field.tied_values[1]));
    const std::vector<double> sums =
      slab.sum_rows(2 * pairs.size(), [&](const Row &row, double *own) {
        const MaterialIndex *const m        = &voxels.material(row.start);
        const std::uint8_t *const  conducts = &network.conducts(row.start);
        for (unsigned int d = 0; d < slab.grid.dim; ++d)
          for_selected(
            slab.grid.extent[0],
            [=, step = slab.stride[d]](const Index x) {
              return (m[x] != m[x + step]) & conducts[x] & conducts[x + step];
            },
            [&](const Index x) {
              own[places[m[x] * n + m[x + slab.stride[d]]]] +=
                network.flux_along(row.start + x, d, field.u);
            });

        for_walls(
          network,
          row,
          field.loads,
          Walls::all,
          [&](const Wall &wall, const unsigned int boundary) {
            const double u = field.u[wall.voxel];
            own[places[voxels.material(wall.voxel) * n + boundary -
                       first_skin]] +=
              WallTerm(network, wall, field.loads.conditions[boundary], u, size)
                .flux(u);
          });
      });

    for (std::size_t p = 0; p < pairs.size(); ++p)
      {
        const double total = network.unit * (sums[2 * p] - sums[2 * p + 1]);
        summary.interfaces.push_back({summary.materials[pairs[p][0]].name,
                                      summary.materials[pairs[p][1]].name,
                                      0,
                                      total});
        summary.total_flux_inside += total;
      }
    summary.total_flux_outside = summary.total_flux_inside;
  }

  void describe_faces(const Network   &network,
                      const ScanField &field,
                      Summary         &summary)
  {
    const Slab &slab = network.slab;
    for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
      {
        double n_conducting = 0;
        slab.for_face(face, [&](const Index voxel, const auto &) {
          n_conducting += network.conducts(voxel);
        });
        if (sum_over_ranks(n_conducting, slab.communicator) > 0 &&
            !slab.grid.periodic[face / 2])
          summary.boundary_fluxes[face] = field.outflows.net[face];
      }
  }

  void read_probes(const Network                          &network,
                   const ScanField                        &field,
                   const std::vector<std::vector<double>> &points,
                   Summary                                &summary)
  {
    for (const std::vector<double> &point : points)
      {
        const std::vector<double> values = values_at(network, field.u, point);
        Probe                    &probe  = summary.probes.emplace_back(
          Probe{point, values[0], {values.begin() + 1, values.end()}});
        const Vector3 beta = conductivity_at(network, point);
        for (std::size_t d = 0; d < point.size(); ++d)
          probe.field.push_back(probe.flux[d] / beta[d]);
      }
  }
} // namespace Interflux::internal::Scans
