#include <interflux/internal/import/meshes/gmsh_cells.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

namespace Interflux::internal
{
  namespace
  {
    using Vector  = std::array<double, 3>;
    using Corners = std::vector<unsigned int>;

    constexpr unsigned int unused = std::numeric_limits<unsigned int>::max();

    void check_dimension(const GeometryFile &file,
                         const GmshMesh     &mesh,
                         const unsigned int  dim)
    {
      unsigned int highest = 3;
      while (highest > 0 && mesh.elements[highest].empty())
        --highest;
      if (highest > dim)
        throw InputError("Dimension",
                         sentence("The file '",
                                  file.path,
                                  "' is a mesh of dimension ",
                                  highest,
                                  ", but Dimension is ",
                                  dim,
                                  ". Set Dimension = ",
                                  highest,
                                  "."));
      const std::array<const char *, 3> kinds = {"Curve", "Surface", "Volume"};
      if (highest < dim)
        file.refuse(sentence(
          "has no elements of dimension ",
          dim,
          ". Check Dimension, mesh with 'gmsh -",
          dim,
          "', and define a Physical ",
          kinds[dim - 1],
          ": once there are physical groups, Gmsh saves only their elements."));
    }

    /// Format 2.2 repeats a cell for each physical group that it is in.
    void drop_repeated_cells(std::vector<GmshElement> &cells)
    {
      std::map<Corners, std::size_t> seen;
      std::vector<GmshElement>       distinct;
      for (GmshElement &cell : cells)
        {
          Corners corners = cell.corners;
          std::sort(corners.begin(), corners.end());
          const auto [entry, is_new] =
            seen.emplace(std::move(corners), distinct.size());
          if (is_new)
            distinct.push_back(std::move(cell));
          else
            for (const unsigned int group : cell.groups)
              distinct[entry->second].groups.push_back(group);
        }
      cells = std::move(distinct);
    }

    void number_group_sets(const std::vector<GmshElement> &cells,
                           GmshCells                      &result)
    {
      std::map<std::set<unsigned int>, unsigned int> numbers = {{{}, 0}};
      result.group_sets.emplace_back();
      for (const GmshElement &cell : cells)
        {
          const std::set<unsigned int> groups(cell.groups.begin(),
                                              cell.groups.end());
          const auto [entry, is_new] = numbers.emplace(groups, numbers.size());
          if (is_new)
            result.group_sets.emplace_back(groups.begin(), groups.end());
          result.cell_sets.push_back(entry->second);
        }
    }

    /// Make all cells hypercubes. True if that split them.
    bool convert_cells(const GeometryFile &file,
                       GmshMesh           &mesh,
                       const unsigned int  dim)
    {
      bool        split   = false;
      std::size_t n_parts = 0;
      for (const GmshElement &cell : mesh.elements[dim])
        {
          if (cell.corners.size() == 5)
            file.refuse(
              "has pyramids, which cannot be split into hexahedra. Mesh it "
              "with tetrahedra "
              "alone: Mesh.RecombineAll = 0, and no Recombine commands.");
          split = split || cell.corners.size() != 1U << dim;
          n_parts += cell.corners.size();
        }
      const std::size_t n_cells = split ? n_parts : mesh.elements[dim].size();
      if (n_cells > most_gmsh_cells)
        file.refuse(sentence("gives ",
                             n_cells,
                             " cells; the limit is ",
                             most_gmsh_cells,
                             ". Mesh it more coarsely."));
      file.require_memory(500. * dim * static_cast<double>(n_cells));
      if (split)
        split_at_corners(mesh);
      return split;
    }

    /// The Jacobian at a corner of a cell, for edges scaled to unit length.
    double scaled_jacobian(const std::vector<Vector> &vertices,
                           const Corners             &cell,
                           const unsigned int         corner,
                           const unsigned int         dim)
    {
      std::array<Vector, 3> e = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
      for (unsigned int d = 0; d < dim; ++d)
        {
          const Vector &to   = vertices[cell[corner | 1U << d]];
          const Vector &from = vertices[cell[corner & ~(1U << d)]];
          for (unsigned int axis = 0; axis < dim; ++axis)
            e[d][axis] = to[axis] - from[axis];
          const double size = std::hypot(e[d][0], e[d][1], e[d][2]);
          for (double &component : e[d])
            component = size > 0 ? component / size : 0;
        }
      return e[0][0] * (e[1][1] * e[2][2] - e[1][2] * e[2][1]) +
             e[0][1] * (e[1][2] * e[2][0] - e[1][0] * e[2][2]) +
             e[0][2] * (e[1][0] * e[2][1] - e[1][1] * e[2][0]);
    }

    /// The corners in deal.II's order, mirrored if the element is inside out.
    Corners oriented_cell(const GeometryFile &file,
                          const GmshMesh     &mesh,
                          const GmshElement  &element,
                          const unsigned int  dim)
    {
      Corners cell = element.corners;
      for (std::size_t c = 2; c < cell.size(); c += 4)
        std::swap(cell[c], cell[c + 1]);

      double lowest = 1, highest = -1;
      for (unsigned int c = 0; c < cell.size(); ++c)
        {
          const double jacobian = scaled_jacobian(mesh.nodes, cell, c, dim);
          lowest                = std::min(lowest, jacobian);
          highest               = std::max(highest, jacobian);
        }
      constexpr double flat = 1e-10;
      if (highest < -flat)
        for (std::size_t c = 0; c < cell.size(); c += 2)
          std::swap(cell[c], cell[c + 1]);
      else if (!(lowest > flat))
        file.refuse(
          sentence("has a flat, twisted or concave cell: element ",
                   element.tag,
                   " at ",
                   point_text(mesh.nodes[cell[0]]),
                   ". Mesh it more finely, or with ",
                   "Mesh.RecombineAll = 0 and no Recombine commands."));
      return cell;
    }

    /// Refuse a mesh that extends along an axis which the problem lacks.
    void check_flatness(const GeometryFile &file,
                        const GmshMesh     &mesh,
                        const unsigned int  dim)
    {
      const Vector &first  = mesh.nodes[mesh.elements[dim][0].corners[0]];
      Vector        extent = {};
      for (const GmshElement &cell : mesh.elements[dim])
        for (const unsigned int node : cell.corners)
          for (unsigned int axis = 0; axis < 3; ++axis)
            extent[axis] = std::max(
              extent[axis], std::abs(mesh.nodes[node][axis] - first[axis]));
      for (unsigned int axis = dim; axis < 3; ++axis)
        if (extent[axis] > 1e-8 * std::max(extent[0], extent[dim - 1]))
          file.refuse(
            sentence("extends along ",
                     "xyz"[axis],
                     ", but Dimension is ",
                     dim,
                     ". Draw it ",
                     dim == 1 ? "along the x axis" : "in the x-y plane",
                     ", or mesh its interior and raise Dimension."));
    }

    /// Enter the faces that have one cell, as yet without a group.
    void find_boundary(const GeometryFile &file,
                       const unsigned int  dim,
                       GmshCells          &result)
    {
      std::vector<GmshCells::Face> faces;
      for (const Corners &cell : result.cells)
        for (unsigned int f = 0; f < 2 * dim; ++f)
          faces.push_back(GmshCells::face(GmshCells::face_of(cell, f)));
      std::sort(faces.begin(), faces.end());
      for (auto face = faces.begin(); face != faces.end();)
        {
          const auto next = std::upper_bound(face, faces.end(), *face);
          if (next - face > 2)
            file.refuse("has cells that overlap at " +
                        point_text(result.vertices[(*face)[0]]) +
                        ". Join its parts with BooleanFragments or Coherence.");
          if (next - face == 1)
            result.boundary.emplace_hint(result.boundary.end(), *face, 0);
          face = next;
        }
    }

    bool has_lost_groups(const GmshMesh &mesh)
    {
      for (const std::vector<GmshElement> &elements : mesh.elements)
        for (const GmshElement &element : elements)
          if (!element.groups.empty())
            return false;
      return std::any_of(mesh.names.begin(),
                         mesh.names.end(),
                         [](const auto &names) { return !names.empty(); });
    }

    /// Give each boundary face the smallest of the groups that it is in.
    void assign_groups(const std::vector<GmshElement> &faces,
                       const Corners                  &vertex_of_node,
                       GmshCells                      &result)
    {
      std::map<unsigned int, std::set<GmshCells::Face>> members;
      std::set<unsigned int>                            interior;
      for (const GmshElement &element : faces)
        {
          Corners corners = element.corners;
          for (unsigned int &corner : corners)
            corner = vertex_of_node[corner];
          const GmshCells::Face face = GmshCells::face(std::move(corners));
          for (const unsigned int group : element.groups)
            if (result.boundary.count(face) > 0)
              members[group].insert(face);
            else
              interior.insert(group);
        }

      const auto label = [&](const unsigned int group) {
        const auto name = result.names.find(group);
        return name == result.names.end() ? std::to_string(group) :
                                            "'" + name->second + "'";
      };
      std::set<std::pair<std::size_t, unsigned int>> by_size;
      for (const auto &[group, list] : members)
        by_size.emplace(list.size(), group);
      for (const auto &[size, group] : by_size)
        {
          unsigned int rival = 0;
          for (const GmshCells::Face &face : members[group])
            if (unsigned int &owner = result.boundary[face]; owner == 0)
              owner = group;
            else
              rival = owner;
          if (rival != 0)
            result.warnings.push_back(
              "The physical groups " + label(group) + " and " + label(rival) +
              " share faces. These count for " + label(rival) + " only.");
        }
      for (const unsigned int group : interior)
        result.notes.push_back(
          "The physical group " + label(group) +
          " has faces that are not on the boundary; those are ignored.");
    }
  } // namespace

  Corners GmshCells::face_of(const Corners &cell, const unsigned int f)
  {
    Corners corners;
    for (unsigned int c = 0; c < cell.size(); ++c)
      if ((c >> f / 2 & 1) == f % 2)
        corners.push_back(cell[c]);
    return corners;
  }

  GmshCells::Face GmshCells::face(std::vector<unsigned int> vertices)
  {
    std::sort(vertices.begin(), vertices.end());
    Face key = {};
    std::copy(vertices.begin(), vertices.end(), key.begin());
    return key;
  }

  GmshCells read_gmsh_cells(const GeometryFile &file, const unsigned int dim)
  {
    GmshMesh mesh = parse_gmsh(file);
    check_dimension(file, mesh, dim);
    check_flatness(file, mesh, dim);
    drop_repeated_cells(mesh.elements[dim]);
    const std::size_t n_elements = mesh.elements[dim].size();
    const bool        split      = convert_cells(file, mesh, dim);

    GmshCells result;
    Corners   vertex_of_node(mesh.nodes.size(), unused);
    for (const GmshElement &element : mesh.elements[dim])
      for (unsigned int &corner :
           result.cells.emplace_back(oriented_cell(file, mesh, element, dim)))
        {
          if (vertex_of_node[corner] == unused)
            {
              vertex_of_node[corner] = result.vertices.size();
              result.vertices.push_back(mesh.nodes[corner]);
            }
          corner = vertex_of_node[corner];
        }

    const std::array<const char *, 3> shapes = {
      " lines.", " quadrilaterals.", " hexahedra."};
    result.notes.push_back(
      sentence("Gmsh mesh of ",
               split ? sentence(n_elements, " elements, split into ") : "",
               result.cells.size(),
               shapes[dim - 1]));
    if (mesh.high_order)
      result.warnings.emplace_back(
        "The mesh has elements of higher order. Only their corners are "
        "used, so curved boundaries become straight between them.");
    if (mesh.periodic)
      result.warnings.emplace_back("The mesh declares periodic boundaries, but "
                                   "only a box can be periodic. "
                                   "They are ordinary boundaries here, "
                                   "insulated unless given a condition.");
    result.has_lost_groups = has_lost_groups(mesh);
    result.names           = std::move(mesh.names[dim - 1]);
    result.cell_names      = std::move(mesh.names[dim]);
    number_group_sets(mesh.elements[dim], result);
    find_boundary(file, dim, result);
    warn_of_unjoined_parts(result, dim);
    assign_groups(mesh.elements[dim - 1], vertex_of_node, result);
    return result;
  }
} // namespace Interflux::internal
