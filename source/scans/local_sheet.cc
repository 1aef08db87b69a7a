#include <interflux/internal/geometry/solids/coordinates.h>
#include <interflux/internal/scans/local_sheet.h>
#include <interflux/internal/scans/polynomial_fit.h>
#include <interflux/internal/scans/voxel_flux.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Within the first distance the borders give the normal, and there may be
    /// no third material. Within the second they give the quadric, whose ripple
    /// then bends it by less than 0.08.
    constexpr double core_radius = 2.5, sheet_radius = 5.5;

    /// Outside a sphere of 5 voxels' radius, a fit of u misses a fifth of the
    /// peak.
    constexpr double most_curvature = 0.22;

    /// A smoothed staircase stays within a third of a voxel of a quadric, and a
    /// bare one within 0.4.
    constexpr double most_smooth_misfit = 0.35, most_staircase_misfit = 0.45;

    /// A material needs this many layers of voxels beside a sheet for a fit to
    /// find the gradient across them.
    constexpr double least_thickness = 3;

    /// A border whose step has less than this part along the normal may belong
    /// to another sheet.
    constexpr double least_alignment = 0.2;

    /// Within the first distance, a border that is off the quadric by the
    /// second shows an edge.
    constexpr double edge_reach = 3.5, most_departure = 1;

    /// The reach of LocalSheet::points.
    constexpr int search_radius = 2;

    /// Two tangents and the @p normal, all of unit length. In 2D the second
    /// tangent is z.
    std::array<Vector3, 3> frame_of(const Vector3     &normal,
                                    const unsigned int dim)
    {
      const unsigned int axis =
        dim == 2 ? 2 :
                   std::min_element(normal.begin(),
                                    normal.end(),
                                    [](const double a, const double b) {
                                      return std::abs(a) < std::abs(b);
                                    }) -
                     normal.begin();
      Vector3 second = scaled(-normal[axis], normal);
      second[axis] += 1;
      second = normalized(second);
      return {cross(second, normal), second, normal};
    }

    /// How far a @p material goes on from a point of its boundary in a @p
    /// direction. It is infinite if that is beyond the neighbourhood.
    double thickness_of(const Neighborhood &near,
                        const MaterialIndex material,
                        const Vector3      &start,
                        const Vector3      &direction)
    {
      for (int layers = 1; layers < Neighborhood::radius; ++layers)
        if (const auto *voxel = near.at(moved(start, layers + 0.5, direction));
            voxel != nullptr && voxel->material != material)
          return layers;
      return INFINITY;
    }
  } // namespace

  std::optional<LocalSheet> find_sheet(const Neighborhood       &near,
                                       const Neighborhood::Body &body,
                                       const MaterialIndex       other,
                                       const bool                is_smooth)
  {
    const MaterialIndex own = body.voxels[0].material;
    for (const Neighborhood::Voxel &voxel : near.all())
      if (voxel.material != own && voxel.material != other &&
          length(voxel.offset) < core_radius)
        return {};

    Vector3 normal = {};
    for (const Neighborhood::Border &border : body.borders)
      normal = moved(normal,
                     std::max(core_radius - length(border.offset), 0.),
                     border.outward);
    if (!(length(normal) > 0))
      return {};
    normal                             = normalized(normal);
    const std::array<Vector3, 3> frame = frame_of(normal, near.dim);

    const auto height_of = [&](const Vector3 &offset) {
      return PolynomialFit::Sample{
        {internal::dot(offset, frame[0]), internal::dot(offset, frame[1]), 0},
        internal::dot(offset, normal)};
    };
    std::vector<PolynomialFit::Sample> heights;
    for (const auto &[offset, outward] : body.borders)
      if (length(offset) < sheet_radius &&
          internal::dot(outward, normal) > least_alignment)
        heights.push_back(height_of(offset));
    if (heights.empty())
      return {};
    const PolynomialFit             fit(near.dim - 1, 2, heights, sheet_radius);
    const PolynomialFit::Polynomial quadric = fit.polynomial(2);

    for (const auto &[offset, outward] : body.borders)
      if (const PolynomialFit::Sample own = height_of(offset);
          length(offset) < edge_reach &&
          std::abs(own.value - quadric.value(own.offset)) > most_departure)
        return {};

    // The Hessian's columns are differences of the gradient.
    const Vector3 slope  = quadric.gradient({}),
                  first  = difference(quadric.gradient({1, 0, 0}), slope),
                  second = difference(quadric.gradient({0, 1, 0}), slope);
    LocalSheet sheet;
    sheet.curvature = std::abs(first[0] + second[1]) / 2 +
                      std::hypot((first[0] - second[1]) / 2, first[1]);
    const Vector3 middle = scaled(quadric.value({}), normal);
    const double  behind = thickness_of(near, own, middle, scaled(-1, normal)),
                 ahead   = thickness_of(near, other, middle, normal);
    if (sheet.curvature > most_curvature ||
        std::min(behind, ahead) < least_thickness ||
        fit.misfit(fit.highest_degree()) >
          (is_smooth ? most_smooth_misfit : most_staircase_misfit))
      return {};
    sheet.thinness = 1 / behind + 1 / ahead;

    const auto point_at = [&](const double i, const double j) {
      const Vector3 tilt = quadric.gradient({i, j, 0});
      return LocalSheet::Point{
        moved(moved(scaled(quadric.value({i, j, 0}), normal), i, frame[0]),
              j,
              frame[1]),
        moved(moved(normal, -tilt[0], frame[0]), -tilt[1], frame[1])};
    };
    sheet.points           = {point_at(0, 0)};
    const int second_reach = near.dim == 3 ? search_radius : 0;
    for (int i = -search_radius; i <= search_radius; ++i)
      for (int j = -second_reach; j <= second_reach; ++j)
        if ((i != 0 || j != 0) &&
            i * i + j * j <= search_radius * search_radius &&
            near.at(point_at(i, j).offset) != nullptr)
          sheet.points.push_back(point_at(i, j));
    return sheet;
  }
} // namespace Interflux::internal::Scans
