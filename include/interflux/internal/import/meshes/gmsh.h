#ifndef interflux_internal_import_meshes_gmsh_h
#define interflux_internal_import_meshes_gmsh_h

#include <deal.II/base/types.h>

#include <deal.II/grid/tria.h>

#include <map>
#include <set>
#include <string>
#include <vector>

namespace Interflux::internal
{
  /// What a Gmsh file says besides its cells.
  struct GmshDomain
  {
    /**
     * The boundary id of each physical group on the boundary, under its number
     * (`"7"`) and under its name, if it has one. The id is the number. Groups
     * can share a name.
     */
    std::multimap<std::string, dealii::types::boundary_id> boundary_ids;
    /**
     * One label for each boundary id in use: the group's name, or else its
     * number, or `unnamed`.
     */
    std::map<dealii::types::boundary_id, std::string> boundary_labels;

    /**
     * The material ids of the cells in each physical group of cells, under its
     * number and under its name. A cell can be in several groups, so there is
     * one id for each distinct set of groups. Cells in none have the id 0.
     */
    std::map<std::string, std::set<dealii::types::material_id>> cell_groups;

    /// A sentence for the error about an unknown group, if a cause is likely.
    std::string advice;

    /// Sentences for the user, which state what was read.
    std::vector<std::string> notes;
    /// Sentences about what may spoil the result.
    std::vector<std::string> warnings;
  };

  /**
   * Fill the empty @p triangulation from a Gmsh file of format 2.2 or 4.1.
   * Triangles and tetrahedra are split into quadrilaterals and hexahedra. For a
   * distributed triangulation, call it on every rank.
   *
   * @throws InputError with the key `Domain/File` or `Dimension`.
   */
  template <int dim>
  GmshDomain read_gmsh(const std::string          &path,
                       dealii::Triangulation<dim> &triangulation);
} // namespace Interflux::internal

#endif
