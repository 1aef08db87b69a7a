#include <interflux/internal/import/meshes/gmsh_file.h>

#include <algorithm>

namespace Interflux::internal
{
  namespace
  {
    using Corners = std::vector<unsigned int>;

    /// The faces of a shape as cycles of corners. A polygon is its own face.
    std::vector<Corners> faces_of(const unsigned int dimension,
                                  const std::size_t  n_corners)
    {
      if (dimension == 2)
        return {n_corners == 3 ? Corners{0, 1, 2} : Corners{0, 1, 2, 3}};
      if (n_corners == 4)
        return {{0, 1, 2}, {0, 1, 3}, {0, 2, 3}, {1, 2, 3}};
      if (n_corners == 6)
        return {{0, 1, 2}, {3, 4, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}};
      return {{0, 1, 2, 3},
              {4, 5, 6, 7},
              {0, 1, 5, 4},
              {1, 2, 6, 5},
              {2, 3, 7, 6},
              {3, 0, 4, 7}};
    }

    /// The part at one corner: each vertex is the mean of the listed corners.
    std::vector<Corners> part_at(const unsigned int corner,
                                 const unsigned int dimension,
                                 const std::size_t  n_corners)
    {
      if (dimension == 1)
        return {{corner}, {0, 1}};

      const std::vector<Corners> faces = faces_of(dimension, n_corners);
      Corners                    next; // The corners one edge away.
      for (const Corners &face : faces)
        for (std::size_t i = 0; i < face.size(); ++i)
          if (face[i] == corner)
            for (const std::size_t step : {std::size_t(1), face.size() - 1})
              next.push_back(face[(i + step) % face.size()]);
      std::sort(next.begin(), next.end());
      next.erase(std::unique(next.begin(), next.end()), next.end());

      const auto edge = [&](const unsigned int a) {
        return Corners{corner, next[a]};
      };
      const auto face = [&](const unsigned int a, const unsigned int b) {
        return *std::find_if(
          faces.begin(), faces.end(), [&](const Corners &cycle) {
            return std::count_if(
                     cycle.begin(), cycle.end(), [&](const unsigned int c) {
                       return c == corner || c == next[a] || c == next[b];
                     }) == 3;
          });
      };
      if (dimension == 2)
        return {{corner}, edge(0), face(0, 1), edge(1)};

      Corners all;
      for (unsigned int c = 0; c < n_corners; ++c)
        all.push_back(c);
      return {{corner},
              edge(0),
              face(0, 1),
              edge(1),
              edge(2),
              face(0, 2),
              all,
              face(1, 2)};
    }

    /// Finds or adds the node at the mean of some others.
    class Midpoints
    {
    public:
      explicit Midpoints(std::vector<std::array<double, 3>> &nodes)
        : nodes(nodes)
      {}

      unsigned int of(const GmshElement &element, Corners corners)
      {
        for (unsigned int &corner : corners)
          corner = element.corners[corner];
        if (corners.size() == 1)
          return corners[0];

        std::sort(corners.begin(), corners.end());
        const auto [entry, is_new] = known.try_emplace(corners, nodes.size());
        if (is_new)
          {
            std::array<double, 3> mean = {};
            for (unsigned int axis = 0; axis < 3; ++axis)
              {
                for (const unsigned int node : corners)
                  mean[axis] += nodes[node][axis];
                mean[axis] /= static_cast<double>(corners.size());
              }
            nodes.push_back(mean);
          }
        return entry->second;
      }

    private:
      std::vector<std::array<double, 3>> &nodes;
      std::map<Corners, unsigned int>     known;
    };
  } // namespace

  void split_at_corners(GmshMesh &mesh)
  {
    Midpoints midpoints(mesh.nodes);
    for (unsigned int dimension = 1; dimension <= 3; ++dimension)
      {
        // By the number of corners, and the corner.
        std::array<std::array<std::vector<Corners>, 8>, 9> patterns;
        std::vector<GmshElement>                           parts;
        for (const GmshElement &element : mesh.elements[dimension])
          for (unsigned int c = 0; c < element.corners.size(); ++c)
            {
              std::vector<Corners> &pattern =
                patterns[element.corners.size()][c];
              if (pattern.empty())
                pattern = part_at(c, dimension, element.corners.size());
              GmshElement part{element.tag, {}, element.groups};
              for (const Corners &corners : pattern)
                part.corners.push_back(midpoints.of(element, corners));
              parts.push_back(std::move(part));
            }
        mesh.elements[dimension] = std::move(parts);
      }
  }
} // namespace Interflux::internal
