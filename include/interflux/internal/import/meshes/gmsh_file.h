#ifndef interflux_internal_import_meshes_gmsh_file_h
#define interflux_internal_import_meshes_gmsh_file_h

#include <interflux/internal/import/geometry_file.h>

#include <map>
#include <vector>

namespace Interflux::internal
{
  /// An element by its corners, in Gmsh's order.
  struct GmshElement
  {
    std::uint64_t             tag = 0; ///< Its number in the file.
    std::vector<unsigned int> corners; ///< Indices into GmshMesh::nodes.
    std::vector<unsigned int> groups;  ///< The physical groups it is in.
  };

  /// The contents of a .msh file.
  struct GmshMesh
  {
    std::vector<std::array<double, 3>> nodes; ///< All finite.
    /// By dimension. The number of corners tells the shapes apart.
    std::array<std::vector<GmshElement>, 4> elements;
    /// The names of physical groups, by dimension and number.
    std::array<std::map<unsigned int, std::string>, 4> names;
    /// Whether some elements have nodes besides their corners.
    bool high_order = false;
    /// Whether some boundaries are declared to be periodic.
    bool periodic = false;
  };

  /// The most cells that a mesh may have, after splitting.
  constexpr std::size_t most_gmsh_cells = 10000000;

  /// Parse format 2.2 or 4.1, ASCII or binary.
  GmshMesh parse_gmsh(const GeometryFile &file);

  /**
   * Replace each element by one quadrilateral or hexahedron per corner, which
   * reaches to the midpoints of its edges, its faces and itself. The result is
   * conforming for any mixture of shapes but pyramids, which are not allowed.
   */
  void split_at_corners(GmshMesh &mesh);
} // namespace Interflux::internal

#endif
