#include <interflux/internal/geometry/surface_box.h>

#include <algorithm>
#include <limits>

namespace Interflux::internal
{
  FlushFaces::FlushFaces(const std::array<Vector, 2> &box, SurfaceMesh &mesh)
  {
    planes[0].fill(-std::numeric_limits<double>::infinity());
    planes[1].fill(std::numeric_limits<double>::infinity());
    const double rounding = mesh.rounding_gap();
    for (unsigned int axis = 0; axis < 3; ++axis)
      for (unsigned int side = 0; side < 2; ++side)
        {
          // A body far larger than the box must not blur the box's faces.
          const double plane = box[side][axis];
          const double gap =
            std::min(rounding, 1e-3 * (box[1][axis] - box[0][axis]));
          const auto is_on = [&](const unsigned int v) {
            return std::abs(mesh.vertices[v][axis] - plane) <= gap;
          };
          if (std::none_of(mesh.facets.begin(),
                           mesh.facets.end(),
                           [&](const SurfaceMesh::Facet &facet) {
                             return std::all_of(
                               facet.begin(), facet.end(), is_on);
                           }))
            continue;
          planes[side][axis] = plane;
          for (unsigned int v = 0; v < mesh.vertices.size(); ++v)
            if (is_on(v))
              mesh.vertices[v][axis] = plane;
        }
  }

  bool FlushFaces::any() const
  {
    for (const Vector &corner : planes)
      for (const double plane : corner)
        if (std::isfinite(plane))
          return true;
    return false;
  }

  void FlushFaces::drop_facets(SurfaceMesh &mesh) const
  {
    const auto is_beyond = [&](const SurfaceMesh::Facet &facet) {
      const auto [lower, upper] = bounds_of({mesh.vertices[facet[0]],
                                             mesh.vertices[facet[1]],
                                             mesh.vertices[facet[2]]});
      for (unsigned int axis = 0; axis < 3; ++axis)
        if (upper[axis] <= planes[0][axis] || lower[axis] >= planes[1][axis])
          return true;
      return false;
    };
    mesh.facets.erase(
      std::remove_if(mesh.facets.begin(), mesh.facets.end(), is_beyond),
      mesh.facets.end());
  }

  FlushFaces::Vector FlushFaces::clamp(Vector point, const double inset) const
  {
    for (unsigned int axis = 0; axis < 3; ++axis)
      point[axis] = std::min(std::max(point[axis], planes[0][axis] + inset),
                             planes[1][axis] - inset);
    return point;
  }
} // namespace Interflux::internal
