#include <interflux/internal/base/disjoint_sets.h>
#include <interflux/internal/geometry/solids/solid_model.h>

namespace Interflux::internal
{
  double SolidModel::area_of(const unsigned int facet) const
  {
    const Coordinates area = area_vector(mesh.corners(facet));
    if (!face_of(facet).surface)
      return length(area);

    // The facet's projection onto the surface shrinks by the cosine between
    // their normals. The midpoints of its edges integrate that to second order.
    const Triangle &normals = facets[facet].normals;
    double          sum     = 0;
    for (unsigned int c = 0; c < 3; ++c)
      sum += std::abs(
        dot(area, normalized(between(normals[c], normals[(c + 1) % 3], 0.5))));
    return sum / 3;
  }

  void SolidModel::join_patches()
  {
    DisjointSets patches(faces.size());
    for_each_edge(
      mesh.facets, [&](const EdgeUse *uses, const std::size_t count) {
        if (count != 2 ||
            facets[uses[0].facet].face == facets[uses[1].facet].face)
          return;
        const auto normal = [&](const unsigned int facet) {
          const SurfaceMesh::Facet &corners = mesh.facets[facet];
          return facets[facet]
            .normals[std::find(
                       corners.begin(), corners.end(), uses->edge.first) -
                     corners.begin()];
        };
        if (dot(normal(uses[0].facet), normal(uses[1].facet)) >
            std::cos(sharp_angle / 2))
          patches.join(facets[uses[0].facet].face, facets[uses[1].facet].face);
      });
    for (unsigned int f = 0; f < faces.size(); ++f)
      faces[f].patch = patches.root(f);
  }
} // namespace Interflux::internal
