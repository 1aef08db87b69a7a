#ifndef interflux_internal_import_meshes_gmsh_cells_h
#define interflux_internal_import_meshes_gmsh_cells_h

#include <interflux/internal/import/meshes/gmsh_file.h>

namespace Interflux::internal
{
  /// A conforming mesh of lines, quadrilaterals or hexahedra.
  struct GmshCells
  {
    /// The vertices of a face in ascending order, padded with zeros.
    using Face = std::array<unsigned int, 4>;

    /// Only those that cells use.
    std::vector<std::array<double, 3>> vertices;
    /// Vertices in deal.II's order, with a positive Jacobian.
    std::vector<std::vector<unsigned int>> cells;
    /// The index of each cell's entry in `group_sets`.
    std::vector<unsigned int> cell_sets;
    /// The distinct sets of physical groups that cells are in, the empty first.
    std::vector<std::vector<unsigned int>> group_sets;
    /// The names of the physical groups of cells.
    std::map<unsigned int, std::string> cell_names;
    /// The physical group of each face on the boundary, or 0 if it has none.
    std::map<Face, unsigned int> boundary;
    /// The names of the physical groups of faces.
    std::map<unsigned int, std::string> names;

    std::vector<std::string> notes;    ///< What was read.
    std::vector<std::string> warnings; ///< What may spoil the result.

    /// Whether the file names physical groups, but no element is in one.
    bool has_lost_groups = false;

    /// The vertices of face @p f of a cell, in the order of the cell's.
    static std::vector<unsigned int>
    face_of(const std::vector<unsigned int> &cell, unsigned int f);

    /// The key of the face with these vertices.
    static Face face(std::vector<unsigned int> vertices);
  };

  /**
   * Add a warning if parts of the mesh were meshed separately: if two nodes lie
   * in one place, if a cell covers a face of the boundary, or if there are
   * pieces without a common face.
   */
  void warn_of_unjoined_parts(GmshCells &mesh, unsigned int dim);

  /// Read a file, split its elements if need be, and check the cells.
  GmshCells read_gmsh_cells(const GeometryFile &file, unsigned int dim);
} // namespace Interflux::internal

#endif
