// Finds parts of a mesh that were meshed separately and never joined.

#include <interflux/internal/import/meshes/gmsh_cells.h>

#include <CGAL/box_intersection_d.h>
#include <boost/pending/disjoint_sets.hpp>

#include <algorithm>
#include <optional>

namespace Interflux::internal
{
  namespace
  {
    using Vector  = std::array<double, 3>;
    using Corners = std::vector<unsigned int>;
    using IndexedBox =
      CGAL::Box_intersection_d::Box_with_info_d<double, 3, std::size_t>;

    Vector center(const GmshCells &mesh, const Corners &corners)
    {
      Vector mean = {};
      for (const unsigned int v : corners)
        for (unsigned int axis = 0; axis < 3; ++axis)
          mean[axis] +=
            mesh.vertices[v][axis] / static_cast<double>(corners.size());
      return mean;
    }

    /// How far @p point is in front of the mean plane of @p face, times a
    /// constant.
    double
    height(const GmshCells &mesh, const Corners &face, const Vector &point)
    {
      // The diagonals of a quadrilateral, or else an edge and unused axes.
      std::array<Vector, 2> span = {{{0, 1, 0}, {0, 0, 1}}};
      for (std::size_t d = 0; d < face.size() / 2; ++d)
        for (unsigned int axis = 0; axis < 3; ++axis)
          span[d][axis] = mesh.vertices[face[face.size() - 1 - d]][axis] -
                          mesh.vertices[face[d]][axis];
      const Vector origin = center(mesh, face);
      double       sum    = 0;
      for (unsigned int i = 0, j = 1, k = 2; i < 3; ++i, j = k, k = (k + 1) % 3)
        sum += (point[i] - origin[i]) *
               (span[0][j] * span[1][k] - span[0][k] * span[1][j]);
      return sum;
    }

    bool holds(const GmshCells   &mesh,
               const Corners     &cell,
               const unsigned int dim,
               const Vector      &point)
    {
      const Vector middle = center(mesh, cell);
      for (unsigned int f = 0; f < 2 * dim; ++f)
        if (const Corners face = GmshCells::face_of(cell, f);
            height(mesh, face, point) / height(mesh, face, middle) < -1e-9)
          return false;
      return true;
    }

    IndexedBox box_round(const std::vector<Vector> &points,
                         const unsigned int         dim,
                         const std::size_t          index)
    {
      Vector lower = {}, upper = {};
      for (unsigned int axis = 0; axis < dim; ++axis)
        {
          lower[axis] = upper[axis] = points[0][axis];
          for (const Vector &point : points)
            {
              lower[axis] = std::min(lower[axis], point[axis]);
              upper[axis] = std::max(upper[axis], point[axis]);
            }
        }
      return {lower.data(), upper.data(), index};
    }

    std::optional<Vector> find_twin_nodes(const GmshCells &mesh)
    {
      std::vector<Vector> points = mesh.vertices;
      std::sort(points.begin(), points.end());
      const auto twin = std::adjacent_find(points.begin(), points.end());
      return twin == points.end() ? std::nullopt : std::optional(*twin);
    }

    /// A point just outside a face of the boundary that lies in some cell.
    std::optional<Vector> find_covered_face(const GmshCells   &mesh,
                                            const unsigned int dim)
    {
      std::vector<std::pair<Vector, std::size_t>> probes; // With their cells.
      std::vector<IndexedBox>                     probe_boxes, cell_boxes;
      for (std::size_t c = 0; c < mesh.cells.size(); ++c)
        {
          std::vector<Vector> points;
          for (const unsigned int v : mesh.cells[c])
            points.push_back(mesh.vertices[v]);
          cell_boxes.push_back(box_round(points, dim, c));
          for (unsigned int f = 0; f < 2 * dim; ++f)
            if (const Corners face = GmshCells::face_of(mesh.cells[c], f);
                mesh.boundary.count(GmshCells::face(face)) > 0)
              {
                // Far enough to bridge rounding, and short of an intended slit.
                const Vector inner = center(mesh, mesh.cells[c]);
                Vector       probe = center(mesh, face);
                for (unsigned int axis = 0; axis < dim; ++axis)
                  probe[axis] += 1e-4 * (probe[axis] - inner[axis]);
                probe_boxes.push_back(box_round({probe}, dim, probes.size()));
                probes.emplace_back(probe, c);
              }
        }

      // The search is random, and every rank must name the same place.
      std::optional<Vector> found;
      CGAL::box_intersection_d(
        probe_boxes.begin(),
        probe_boxes.end(),
        cell_boxes.begin(),
        cell_boxes.end(),
        [&](const IndexedBox &probe, const IndexedBox &cell) {
          const auto &[point, owner] = probes[probe.info()];
          if (owner != cell.info() && (!found || point < *found) &&
              holds(mesh, mesh.cells[cell.info()], dim, point))
            found = point;
        });
      return found;
    }

    /// One cell of each set of cells that hang together by faces.
    std::vector<std::size_t> find_pieces(const GmshCells   &mesh,
                                         const unsigned int dim)
    {
      std::vector<std::pair<GmshCells::Face, std::size_t>> faces;
      for (std::size_t c = 0; c < mesh.cells.size(); ++c)
        for (unsigned int f = 0; f < 2 * dim; ++f)
          faces.emplace_back(
            GmshCells::face(GmshCells::face_of(mesh.cells[c], f)), c);
      std::sort(faces.begin(), faces.end());

      boost::disjoint_sets_with_storage<> sets(mesh.cells.size());
      for (std::size_t f = 1; f < faces.size(); ++f)
        if (faces[f].first == faces[f - 1].first)
          sets.union_set(faces[f].second, faces[f - 1].second);
      std::vector<std::size_t> pieces;
      for (std::size_t c = 0; c < mesh.cells.size(); ++c)
        if (sets.find_set(c) == c)
          pieces.push_back(c);
      return pieces;
    }
  } // namespace

  void warn_of_unjoined_parts(GmshCells &mesh, const unsigned int dim)
  {
    std::string finding;
    if (const auto twin = find_twin_nodes(mesh))
      finding =
        "The mesh has two nodes at " + point_text(*twin) +
        ", so its cells are not connected there. Unless a crack is meant";
    else if (const auto covered = find_covered_face(mesh, dim))
      finding = "Parts of the mesh abut or overlap at " + point_text(*covered) +
                " without being joined, so nothing flows between them, and an "
                "overlap counts twice. Unless that is meant";
    else if (const auto pieces = find_pieces(mesh, dim); pieces.size() > 1)
      finding =
        sentence("The mesh falls into ",
                 pieces.size(),
                 " separate pieces, one at ",
                 point_text(center(mesh, mesh.cells[pieces.back()])),
                 ", and nothing flows between them. Unless that is meant");
    if (!finding.empty())
      mesh.warnings.push_back(
        finding + ", join its parts with BooleanFragments or Coherence.");
  }
} // namespace Interflux::internal
