#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/problem/refusals.h>
#include <interflux/internal/scans/loading.h>
#include <interflux/internal/scans/walls.h>

#include <mutex>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// The slope of a law that does not rise, relative to the conductance of a
    /// link.
    constexpr double least_slope = 1e-10;

    Tangent tangent_of(const LawOfU &law,
                       const Site   &site,
                       const double  u,
                       const double  scale)
    {
      // A step near the root of the round-off balances that against the
      // curvature.
      const double size  = std::max(std::abs(u), scale),
                   step  = 1e-8 * (size > 0 ? size : 1),
                   value = law.function(site, u);
      double slope       = (law.function(site, u + step) - value) / step;
      if (!std::isfinite(slope))
        slope = (value - law.function(site, u - step)) / step;
      return {std::isfinite(value) && std::isfinite(slope) ? value : NAN,
              slope};
    }

    /// The @p text of the first rank that has one. Collective.
    std::string first_text(std::string text, MPI_Comm communicator)
    {
      text += text.empty() ? "" : "\n";
      const std::vector<char> all =
        concatenate(std::vector<char>(text.begin(), text.end()), communicator);
      return {all.begin(), std::find(all.begin(), all.end(), '\n')};
    }
  } // namespace

  Tangent LawPoint::tangent(const double u, const double scale) const
  {
    // Newton's method finds the drop to the boundary. An exponential law takes
    // one step for each factor of e, and a step of this share of u's scale
    // leaves about the square of it.
    constexpr unsigned int most_steps = 1000;
    constexpr double       last_share = 1e-4;

    // The drops at which the law is known to ask for a larger one, and for a
    // smaller one.
    double drop = 0, low = -INFINITY, high = INFINITY, valid = 0;
    for (unsigned int k = 0; k < most_steps; ++k)
      {
        const Tangent own = tangent_of(*law, site, u - drop, scale);
        if (std::isnan(own.flux) && k == 0)
          break;
        if (std::isnan(own.flux))
          {
            (drop > valid ? high : low) = drop;
            drop                        = (drop + valid) / 2;
            continue;
          }
        const double slope = std::max(own.slope, 0.),
                     step  = (resistance * own.flux - drop) /
                            (1 + resistance * slope);
        if (std::abs(step) <=
            last_share * std::max({std::abs(u), std::abs(drop), scale}))
          return {area * (own.flux - slope * step),
                  area * slope / (1 + resistance * slope)};
        (step > 0 ? low : high) = valid = drop;
        drop = drop + step > low && drop + step < high ? drop + step :
                                                         (low + high) / 2;
      }
    return {NAN, 0};
  }

  LawPoint law_point_on_face(const LawOfU               &law,
                             const Network              &network,
                             const std::array<Index, 3> &voxel,
                             const unsigned int          face)
  {
    const Site   site = site_on_face(network.microstructure, voxel, face);
    const double area = network.slab.grid.face_area(face / 2) / network.unit;
    return {&law, site, area, area / network.to_face(site.voxel, face)};
  }

  LawPoints find_law_points(const Loads &loads, const Network &network)
  {
    const Slab &slab = network.slab;
    LawPoints   points(slab.n_rows());
    collectively(slab.communicator, [&] {
      slab.for_rows([&](const Row &row) {
        for_walls(network,
                  row,
                  loads,
                  Walls::with_laws,
                  [&](const Wall &wall, const unsigned int boundary) {
                    points[row.number].push_back(law_point_on_wall(
                      loads.conditions[boundary].law, network, wall));
                  });
        points[row.number].shrink_to_fit();
      });
      for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
        if (const LawOfU &law = loads.conditions[face].law)
          slab.for_face(
            face, [&](const Index i, const std::array<Index, 3> &voxel) {
              if (network.conducts(i))
                points[(voxel[2] - slab.begin[2]) *
                         (slab.end[1] - slab.begin[1]) +
                       voxel[1] - slab.begin[1]]
                  .push_back(law_point_on_face(law, network, voxel, face));
            });
    });
    return points;
  }

  Linearization::Linearization(const Loads              &loads,
                               const LawPoints          &points,
                               const Network            &network,
                               const LargeArray<double> &u,
                               const double              scale)
    : about(network.slab.size())
    , fluxes(network.slab.size())
    , slopes(network.slab.size())
    , scale(scale)
  {
    const Slab &slab = network.slab;
    std::mutex  mutex;
    Index       failed = slab.size();
    const auto  add =
      [&](const Index i, const Tangent &tangent, const LawOfU &law) {
        const double link = network.conductivities.at(i, 0) *
                            slab.grid.face_area(0) / slab.grid.spacing[0] /
                            network.unit;
        fluxes[i] += tangent.flux;
        slopes[i] +=
          static_cast<float>(std::max(tangent.slope, least_slope * link));
        if (std::isfinite(fluxes[i]) && std::isfinite(slopes[i]))
          return;
        if (const std::lock_guard lock(mutex); i < failed)
          std::tie(failed, failed_key) = std::pair(i, law.key);
      };
    const auto add_row = [&](const Row &row) {
      const double volume = slab.grid.voxel_volume() / network.unit;
      std::copy_n(&u[row.start], slab.grid.extent[0], &about[row.start]);
      for (Index x = 0; x < slab.grid.extent[0]; ++x)
        {
          const Index         i = row.start + x;
          const MaterialIndex m = network.microstructure.material(i);
          if (const LawOfU &law = loads.source_laws[m])
            {
              const Tangent source = tangent_of(
                law, {slab.grid.center({x, row.y, row.z}), i, m}, u[i], scale);
              add(i, {-volume * source.flux, -volume * source.slope}, law);
            }
        }
      for (const LawPoint &point : points[row.number])
        add(point.site.voxel,
            point.tangent(u[point.site.voxel], scale),
            *point.law);
    };
    collectively(slab.communicator, [&] { slab.for_rows(add_row); });

    if (!failed_key.empty())
      {
        const Vector3 point = slab.grid.center(slab.voxel_of(failed));
        failure             = without_value(u[failed],
                                {point.begin(), point.begin() + slab.grid.dim});
      }
    failed_key = first_text(failed_key, slab.communicator);
    failure    = first_text(failure, slab.communicator);
  }
} // namespace Interflux::internal::Scans
