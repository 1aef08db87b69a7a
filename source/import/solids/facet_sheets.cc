#include <interflux/internal/import/solids/facet_repair.h>
#include <interflux/internal/import/solids/facet_sheets.h>

#include <map>

namespace Interflux::internal
{
  namespace
  {
    /// Add the body round a sheet of oriented @p facets of a @p mesh to the
    /// @p result. Its faces lie an @p offset to either side.
    void add_body(const SurfaceMesh                     &mesh,
                  const std::vector<SurfaceMesh::Facet> &facets,
                  const double                           offset,
                  SurfaceMesh                           &result)
    {
      // A vertex moves along the mean of its facets' normals, weighted by their
      // angles there, after Thürmer and Wüthrich (1998).
      std::map<unsigned int, Coordinates> normals;
      for (const SurfaceMesh::Facet &facet : facets)
        {
          const Triangle    corners = mesh.corners(facet);
          const Coordinates area    = area_vector(corners);
          for (unsigned int c = 0; c < 3; ++c)
            {
              const double angle =
                std::atan2(2 * length(area),
                           dot(difference(corners[(c + 1) % 3], corners[c]),
                               difference(corners[(c + 2) % 3], corners[c])));
              Coordinates &normal = normals[facet[c]];
              normal              = moved(
                normal, length(area) > 0 ? angle / length(area) : 0, area);
            }
        }

      // The copy of a vertex on the back follows that on the front.
      std::map<unsigned int, unsigned int> front;
      for (const auto &[vertex, normal] : normals)
        {
          front[vertex] = result.vertices.size();
          for (const double step : {offset, -offset})
            result.vertices.push_back(
              moved(mesh.vertices[vertex],
                    length(normal) > 0 ? step / length(normal) : 0,
                    normal));
        }
      for (const auto &[a, b, c] : facets)
        result.facets.insert(result.facets.end(),
                             {{{front[a], front[b], front[c]}},
                              {{front[a] + 1, front[c] + 1, front[b] + 1}}});
      for (const auto &[a, b] : open_edges(facets))
        result.facets.insert(result.facets.end(),
                             {{{front[a], front[b], front[b] + 1}},
                              {{front[a], front[b] + 1, front[a] + 1}}});
    }
  } // namespace

  double openness(const SurfaceMesh &mesh)
  {
    double rim = 0, area = 0;
    for (const auto &[a, b] : open_edges(mesh.facets))
      rim += length(difference(mesh.vertices[a], mesh.vertices[b]));
    for (const SurfaceMesh::Facet &facet : mesh.facets)
      area += length(area_vector(mesh.corners(facet)));
    return area > 0 ? rim * rim / area : 0;
  }

  void thicken_open_sheets(SurfaceMesh &mesh)
  {
    // The offset from a sheet to its body's faces exceeds two rounding gaps, or
    // the facets of the rim would pass for round-off.
    const double offset = 2.5 * mesh.rounding_gap();
    SurfaceMesh  result = {mesh.vertices, {}};
    for (const std::vector<unsigned int> &sheet : orient_sheets(mesh))
      {
        std::vector<SurfaceMesh::Facet> facets;
        facets.reserve(sheet.size());
        for (const unsigned int f : sheet)
          facets.push_back(mesh.facets[f]);
        if (open_edges(facets).empty())
          result.facets.insert(
            result.facets.end(), facets.begin(), facets.end());
        else
          add_body(mesh, facets, offset, result);
      }
    mesh = std::move(result);
  }
} // namespace Interflux::internal
