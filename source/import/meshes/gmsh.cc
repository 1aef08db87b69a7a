#include <interflux/internal/import/meshes/gmsh.h>
#include <interflux/internal/import/meshes/gmsh_cells.h>

#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/grid/tria_iterator.h>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    void create_cells(const GeometryFile         &file,
                      const GmshCells            &mesh,
                      dealii::Triangulation<dim> &triangulation)
    {
      std::vector<dealii::Point<dim>> vertices(mesh.vertices.size());
      for (std::size_t v = 0; v < vertices.size(); ++v)
        for (unsigned int axis = 0; axis < dim; ++axis)
          vertices[v][axis] = mesh.vertices[v][axis];
      std::vector<dealii::CellData<dim>> cells(mesh.cells.size());
      for (std::size_t c = 0; c < cells.size(); ++c)
        {
          cells[c].vertices.assign(mesh.cells[c].begin(), mesh.cells[c].end());
          cells[c].material_id = mesh.cell_sets[c];
        }

      try
        {
          if constexpr (dim > 1)
            dealii::GridTools::consistently_order_cells(cells);
          triangulation.create_triangulation(vertices, cells, {});
        }
      catch (const dealii::ExceptionBase &)
        {
          file.refuse("has cells that do not fit together. Join its parts with "
                      "BooleanFragments or Coherence, and mesh it again.");
        }
    }

    template <int dim>
    void set_boundary_ids(const GmshCells            &mesh,
                          dealii::Triangulation<dim> &triangulation)
    {
      for (const auto &cell : triangulation.cell_iterators_on_level(0))
        for (const unsigned int f : cell->face_indices())
          if (cell->at_boundary(f))
            {
              std::vector<unsigned int> vertices;
              for (unsigned int v = 0; v < 1U << (dim - 1); ++v)
                vertices.push_back(cell->face(f)->vertex_index(v));
              cell->face(f)->set_boundary_id(
                mesh.boundary.at(GmshCells::face(vertices)));
            }
    }

    void name_cell_groups(const GmshCells &mesh, GmshDomain &domain)
    {
      decltype(domain.cell_groups) by_number;
      for (unsigned int id = 0; id < mesh.group_sets.size(); ++id)
        for (const unsigned int group : mesh.group_sets[id])
          {
            by_number[std::to_string(group)].insert(id);
            if (const auto name = mesh.cell_names.find(group);
                name != mesh.cell_names.end())
              domain.cell_groups[name->second].insert(id);
          }
      // A name that looks like a number wins over that number.
      domain.cell_groups.merge(by_number);
    }

    GmshDomain describe(const GmshCells &mesh)
    {
      GmshDomain domain;
      domain.notes    = mesh.notes;
      domain.warnings = mesh.warnings;
      if (mesh.has_lost_groups)
        domain.advice =
          "The mesh names physical groups, but none of its elements is in one, "
          "as happens in format 2.2 with Mesh.SaveAll = 1. Save it with "
          "Mesh.SaveAll = 0, or in format 4.1.";

      for (const auto &[face, group] : mesh.boundary)
        domain.boundary_labels[group] =
          group == 0 ? "unnamed" : std::to_string(group);
      for (auto &[group, label] : domain.boundary_labels)
        if (const auto name = mesh.names.find(group);
            group != 0 && name != mesh.names.end())
          {
            label = name->second;
            domain.boundary_ids.emplace(label, group);
          }
      // A name that looks like a number wins over that number.
      for (const auto &[group, label] : domain.boundary_labels)
        if (group != 0 && domain.boundary_ids.count(std::to_string(group)) == 0)
          domain.boundary_ids.emplace(std::to_string(group), group);

      name_cell_groups(mesh, domain);
      return domain;
    }
  } // namespace

  template <int dim>
  GmshDomain read_gmsh(const std::string          &path,
                       dealii::Triangulation<dim> &triangulation)
  {
    const GeometryFile file("Domain/File", path);
    const GmshCells    mesh = read_gmsh_cells(file, dim);
    create_cells(file, mesh, triangulation);
    set_boundary_ids(mesh, triangulation);
    return describe(mesh);
  }

  template GmshDomain read_gmsh(const std::string &,
                                dealii::Triangulation<1> &);
  template GmshDomain read_gmsh(const std::string &,
                                dealii::Triangulation<2> &);
  template GmshDomain read_gmsh(const std::string &,
                                dealii::Triangulation<3> &);
} // namespace Interflux::internal
