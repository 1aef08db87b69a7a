#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/problem/refusals.h>
#include <interflux/internal/scans/loading.h>
#include <interflux/internal/scans/series_root.h>
#include <interflux/internal/scans/walls.h>
#include <interflux/problem/exceptions.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    Tangent tangent_of(const LawOfU &law,
                       const Site   &site,
                       const double  u,
                       const double  scale)
    {
      const double size  = std::max(std::abs(u), scale),
                   value = law.function(site, u),
                   slope = slope_of(
                     [&](const double at) { return law.function(site, at); },
                     u,
                     value,
                     difference_share * (size > 0 ? size : 1));
      return {std::isnan(slope) ? NAN : value, slope};
    }
  } // namespace

  void refuse_law(const std::string &key,
                  const ImageGrid   &grid,
                  const Vector3     &point,
                  const double       u,
                  const bool         runs_away)
  {
    const std::vector<double> place(point.begin(), point.begin() + grid.dim);
    throw InputError(key,
                     runs_away ? with_wrong_sign(u, place) :
                                 "This law " + without_value(u, place) + ".");
  }

  Tangent LawPoint::tangent(const double u, const double scale) const
  {
    Tangent    result;
    bool       runs_away = false;
    const bool is_found  = find_drop([&](const double drop) {
      const Tangent own = tangent_of(*law, site, u - drop, scale);
      runs_away         = runs_away || resistance * own.slope < -1;

      const double slope = std::max(own.slope, 0.),
                   step =
                     (resistance * own.flux - drop) / (1 + resistance * slope);
      result = {area * (own.flux - slope * step),
                area * slope / (1 + resistance * slope)};
      return NewtonStep{step,
                        std::abs(step) <=
                          last_step_share *
                            std::max({std::abs(u), std::abs(drop), scale})};
    });
    return is_found ? result : Tangent{NAN, runs_away ? -1. : 0.};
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
    : about(u)
    , fluxes(network.slab.size())
    , slopes(network.slab.size())
    , scale(scale)
  {
    const Slab  &slab   = network.slab;
    const double volume = slab.grid.voxel_volume() / network.unit,
                 shape =
                   slab.grid.face_area(0) / slab.grid.spacing[0] / network.unit;

    const auto add = [&](const Site    &site,
                         const Tangent &tangent,
                         const LawOfU  &law) {
      const Index i = site.voxel;
      fluxes[i] += tangent.flux;
      slopes[i] += static_cast<float>(std::max(
        tangent.slope, least_slope * shape * network.conductivities.at(i, 0)));
      if (!std::isfinite(fluxes[i]) || !std::isfinite(slopes[i]))
        refuse_law(law.key,
                   slab.grid,
                   site.point,
                   u[i],
                   std::isnan(tangent.flux) && tangent.slope < 0);
    };

    const bool has_sources =
      std::any_of(loads.source_laws.begin(),
                  loads.source_laws.end(),
                  [](const LawOfU &law) { return static_cast<bool>(law); });
    const auto add_row = [&](const Row &row) {
      for (Index x = 0; x < slab.grid.extent[0] && has_sources; ++x)
        {
          const Index         i = row.start + x;
          const MaterialIndex m = network.microstructure.material(i);
          if (const LawOfU &law = loads.source_laws[m])
            {
              const Site    site = {slab.grid.center({x, row.y, row.z}), i, m};
              const Tangent source = tangent_of(law, site, u[i], scale);
              add(site, {-volume * source.flux, -volume * source.slope}, law);
            }
        }

      for (const LawPoint &point : points[row.number])
        add(point.site, point.tangent(u[point.site.voxel], scale), *point.law);
    };
    collectively(slab.communicator, [&] { slab.for_rows(add_row); });
  }
} // namespace Interflux::internal::Scans
