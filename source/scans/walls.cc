#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/scans/loading.h>
#include <interflux/internal/scans/walls.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// The resistance for a unit of area that the links beside a @p wall have
    /// lost by their gains, if its transfer has some @p coefficient.
    double lost_resistance(const Network &network,
                           const Wall    &wall,
                           const double   coefficient)
    {
      const auto [of_voxel, share] =
        gained_layer(network.microstructure,
                     network.conductivities.at(wall.voxel),
                     wall.crossing.normal);
      return share * of_voxel / (1 + coefficient * of_voxel);
    }

    /// The area of a @p wall's facet, over Network::unit.
    double area_of(const Network &network, const Wall &wall)
    {
      return network.slab.grid.face_area(wall.axis) / network.unit *
             std::abs(wall.crossing.normal[wall.axis]);
    }

    /// The conductance from the centre of a voxel to its @p wall.
    double link_to(const Network &network, const Wall &wall)
    {
      const ImageGrid &grid = network.slab.grid;
      return grid.face_area(wall.axis) / network.unit *
             network.conductivities.at(wall.voxel, wall.axis) /
             (wall.crossing.share * grid.spacing[wall.axis]);
    }

    /// The error of the flux through a @p wall beside a face of the image,
    /// which lies across some @p axis and is held at a @p value. It is the
    /// difference from a flux that is damped by log(1 + x)/x, with x = π/2
    /// times the voxel's Biot number.
    double corner_error(const Network     &network,
                        const Wall        &wall,
                        const Condition   &condition,
                        const unsigned int axis,
                        const double       value,
                        const double       u,
                        const double       range)
    {
      const Site site    = site_of(network.microstructure, wall);
      const auto outflow = [&](const double at) {
        return condition.law ?
                 condition.law.function(site, at) :
                 condition.coefficient(site) * (at - condition.data(site));
      };
      const double step     = 1e-6 * range,
                   transfer = (outflow(value + step) - outflow(value)) / step,
                   beta     = std::sqrt(
                     network.conductivities.at(wall.voxel, axis) *
                     network.conductivities.at(wall.voxel, wall.axis)),
                   x = M_PI / 2 * transfer * network.slab.grid.spacing[axis] /
                       beta;
      if (!(x > 0) || !std::isfinite(x))
        return 0;
      return network.unit *
             std::abs(area_of(network, wall) * outflow(value) * std::log1p(x) /
                        x -
                      WallTerm(network, wall, condition, u, range).flux(u));
    }
  } // namespace

  GainedLayer gained_layer(const Microstructure &microstructure,
                           const Vector3        &conductivity,
                           const Float4          normal)
  {
    // Beside a wall at 45°, the links along it gain a layer of √2/4 voxels.
    // This factor times 1 - Σ n_d⁴ gives that, and nothing where the wall
    // follows the voxels.
    constexpr double factor = 0.7071;

    // The layer counts in voxels, so this takes the normal that cubic ones
    // would have.
    const ImageGrid &grid   = microstructure.slab.grid;
    double           square = 0, fourth = 0, beta = 0;
    for (unsigned int d = 0; d < grid.dim; ++d)
      {
        const double own = std::pow(normal[d] * grid.spacing[d], 2);
        square += own;
        fourth += own * own;
        beta += conductivity[d] * normal[d] * normal[d];
      }
    return {std::sqrt(square) / beta,
            microstructure.is_smooth() ?
              factor * (1 - fourth / (square * square)) :
              0};
  }

  std::vector<double> corner_errors(const Network            &network,
                                    const Loads              &loads,
                                    const LargeArray<double> &u,
                                    const double              range)
  {
    const Slab         &slab = network.slab;
    std::vector<double> errors(network.laws.n_materials());
    if (!network.laws.has_skins() || !(range > 0))
      return errors;
    const auto add_voxel = [&](const unsigned int          face,
                               const Index                 i,
                               const std::array<Index, 3> &voxel) {
      for (unsigned int side = 0;
           side < 2 * slab.grid.dim && network.conducts(i);
           ++side)
        if (const MaterialIndex m =
              network.microstructure.material(i + slab.outward(side));
            side / 2 != face / 2 && network.laws[m].skin)
          if (const Condition &skin = loads.conditions[first_skin + m];
              skin.law || skin.kind == Condition::transfer)
            errors[m] += corner_error(
              network,
              wall_of(
                network.microstructure, i, side / 2, side % 2 == 0 ? -1 : 1),
              skin,
              face / 2,
              loads.conditions[face].data(
                site_on_face(network.microstructure, voxel, face)),
              u[i],
              range);
    };
    collectively(slab.communicator, [&] {
      for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
        if (loads.conditions[face].kind == Condition::value)
          slab.for_face(face, [&](const Index i, const auto &voxel) {
            add_voxel(face, i, voxel);
          });
    });
    for (double &error : errors)
      error = sum_over_ranks(error, slab.communicator);
    return errors;
  }

  Wall wall_of(const Microstructure &microstructure,
               const Index           voxel,
               const unsigned int    axis,
               const int             sign)
  {
    if (sign > 0)
      return {voxel, axis, sign, microstructure.crossing(voxel, axis)};
    const Crossing reverse =
      microstructure.crossing(voxel - microstructure.slab.stride[axis], axis);
    return {voxel, axis, sign, {1 - reverse.share, -reverse.normal}};
  }

  Site site_of(const Microstructure &microstructure, const Wall &wall)
  {
    const ImageGrid           &grid  = microstructure.slab.grid;
    const std::array<Index, 3> voxel = microstructure.slab.voxel_of(wall.voxel);
    Vector3                    place = {}, normal = {};
    for (unsigned int d = 0; d < grid.dim; ++d)
      {
        place[d] = static_cast<double>(voxel[d]) + 0.5 +
                   (d == wall.axis ? 1. * wall.sign * wall.crossing.share : 0);
        normal[d] = wall.crossing.normal[d];
      }
    return {grid.point_at(grid.within(place, 0.5)),
            wall.voxel,
            microstructure.material(wall.voxel),
            normal};
  }

  LawPoint
  law_point_on_wall(const LawOfU &law, const Network &network, const Wall &wall)
  {
    const double area = area_of(network, wall);
    return {&law,
            site_of(network.microstructure, wall),
            area,
            area / link_to(network, wall) + lost_resistance(network, wall, 0)};
  }

  WallTerm::WallTerm(const Network   &network,
                     const Wall      &wall,
                     const Condition &condition,
                     const double     u,
                     const double     scale)
  {
    const double area    = area_of(network, wall),
                 to_wall = link_to(network, wall);
    if (condition.law)
      {
        const LawPoint point = law_point_on_wall(condition.law, network, wall);
        const Tangent  tangent = point.tangent(u, scale);
        prescribed             = tangent.flux;
        link                   = tangent.slope;
        ambient                = u;
        area_share             = 1 - point.resistance * link / area;
        lost                   = point.resistance - area / to_wall;
        return;
      }
    const Site site =
      condition.data.function || condition.coefficient.function ?
        site_of(network.microstructure, wall) :
        Site();
    if (condition.kind == Condition::flux)
      {
        prescribed = area * condition.data(site);
        lost       = lost_resistance(network, wall, 0);
        return;
      }
    ambient    = condition.data(site);
    link       = to_wall;
    area_share = 0;
    if (condition.kind == Condition::transfer)
      {
        const double coefficient = condition.coefficient(site);
        lost                     = lost_resistance(network, wall, coefficient);
        const double film = area * coefficient / (1 + coefficient * lost);
        area_share        = to_wall / (to_wall + film);
        link              = film * area_share;
      }
  }
} // namespace Interflux::internal::Scans
