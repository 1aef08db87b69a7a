#include <interflux/internal/base/threads.h>
#include <interflux/internal/cut/cut_grid.h>
#include <interflux/internal/cut/face_shares.h>
#include <interflux/internal/cut/faces.h>
#include <interflux/internal/problem/collectively.h>

#include <deal.II/base/mpi.h>

#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q.h>

#include <mutex>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    bool is_curved(const typename CutGrid<dim>::Cell &cell)
    {
      bool curved = cell->manifold_id() != numbers::flat_manifold_id;
      if constexpr (dim > 1)
        for (unsigned int l = 0; l < GeometryInfo<dim>::lines_per_cell; ++l)
          curved =
            curved || cell->line(l)->manifold_id() != numbers::flat_manifold_id;
      return curved;
    }

    /// Turn a facet round.
    template <int dim>
    void reverse(Facet<dim> &facet)
    {
      std::swap(facet.parts[inside], facet.parts[outside]);
      std::swap(facet.materials[inside], facet.materials[outside]);
      if (facet.far_side)
        facet.far_side = Side(1 - *facet.far_side);
      for (SurfaceRule<dim> *rule : {&facet.points, &facet.far_points})
        for (SurfacePoint<dim> &q : *rule)
          q.normal = Tensor<1, dim>() - q.normal;
      for (Tile &tile : facet.tiles)
        for (Coordinates &normal : tile.normals)
          normal = difference({}, normal);
    }

    Tile::Foot foot_on(const std::vector<Tile> &tiles, const Coordinates &point)
    {
      // Pictures ask for the tiles' own corners.
      for (const Tile &tile : tiles)
        for (std::size_t c = 0; c < tile.corners.size(); ++c)
          if (const Coordinates offset = difference(tile.corners[c], point);
              dot(offset, offset) < 1e-26 * dot(point, point))
            return {tile.corners[c], tile.normals[c], 0};

      Tile::Foot best;
      for (const Tile &tile : tiles)
        if (AlignedBox::round(tile.corners)
              .grown(best.distance)
              .meets({point, point}))
          if (const Tile::Foot foot = tile.foot_of(point);
              foot.distance < best.distance)
            best = foot;
      return best;
    }

    template <int dim>
    void measure_facet(Facet<dim> &facet)
    {
      const Point<dim> first = facet.points[0].point;
      Tensor<1, dim>   moment;
      for (const auto &q : facet.points)
        {
          facet.measure += q.weight;
          moment += q.weight * (q.point - first);
          facet.normal += q.weight * q.normal;
        }
      facet.centroid = first + moment / facet.measure;
      facet.normal /= facet.measure;
    }
  } // namespace

  template <int dim>
  CutGrid<dim>::CutGrid(const Triangulation<dim> &triangulation,
                        const Problem<dim>       &problem,
                        const CutOptions         &options,
                        CutMemory<dim>           *memory)
    : own_materials(problem)
    , triangulation(triangulation)
    , communicator(triangulation.get_communicator())
    , options(options)
    , is_axial(problem.axial_symmetry)
    , exterior(problem.exterior)
    , geometry(problem, materials, !options.is_two_sided)
    , whole_cell(gauss_rule<dim>(options.degree + (dim == 1 ? 3 : 1)))
    , memory(geometry.has_solids() ? memory : nullptr)
    , index_by_active_cell(triangulation.n_active_cells(), no_index)
    , on_change(triangulation.signals.any_change.connect(
        [this] { has_changed = true; }))
  {
    if (triangulation.n_active_cells() == 0 ||
        !triangulation.all_reference_cells_are_hyper_cube())
      throw InputError(
        "Domain/File",
        "The grid must consist of lines, quadrilaterals or hexahedra.");
    std::vector<Cell> ghosts;
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->is_locally_owned())
        cells.push_back(cell);
      else if (cell->is_ghost())
        ghosts.push_back(cell);
    n_owned = cells.size();
    cells.insert(cells.end(), ghosts.begin(), ghosts.end());
    for (unsigned int c = 0; c < cells.size(); ++c)
      index_by_active_cell[cells[c]->active_cell_index()] = c;

    find_shapes();
    if (this->memory != nullptr)
      remembered.swap(*memory);
    cut_cells_by_regions();
    remembered.clear();
    number_parts();
    complete_facets();
    spread_powers();
  }

  template <int dim>
  void CutGrid<dim>::spread_powers()
  {
    const std::vector<unsigned int> &used = materials.used();
    if (std::none_of(used.begin(), used.end(), [&](const unsigned int m) {
          return materials[m].material.power;
        }))
      return;
    std::vector<double> volumes(materials.size());
    for (const Part part : owned_parts())
      if (coefficients(part).material.power)
        for (const UnitPoint<dim> &q : rule(part))
          volumes[material_of(part)] += volume(part, q);
    Utilities::MPI::sum(volumes, communicator, volumes);
    for (const unsigned int m : used)
      own_materials.set_volume(m, volumes[m]);
  }

  template <int dim>
  void CutGrid<dim>::find_shapes()
  {
    const auto &linear = TensorBasis<dim>::of_degree(1);
    const auto &curved = TensorBasis<dim>::of_degree(options.degree + 1);
    const bool  has_manifolds =
      !triangulation.get_manifold_ids().empty() &&
      triangulation.get_manifold_ids().front() != numbers::flat_manifold_id;
    const FE_Nothing<dim>          no_element;
    std::unique_ptr<MappingQ<dim>> mapping;
    std::unique_ptr<FEValues<dim>> nodes;

    // The lower corner is stored negated, so that one maximum finds both.
    std::vector<double> corners(2 * dim, std::numeric_limits<double>::lowest());
    shapes.reserve(cells.size());
    for (const Cell &cell : cells)
      {
        std::array<Point<dim>, GeometryInfo<dim>::vertices_per_cell> vertices;
        for (unsigned int v = 0; v < vertices.size(); ++v)
          {
            vertices[v] = cell->vertex(v);
            for (unsigned int d = 0; d < dim; ++d)
              {
                corners[d]       = std::max(corners[d], -vertices[v][d]);
                corners[dim + d] = std::max(corners[dim + d], vertices[v][d]);
              }
          }
        if (!has_manifolds || !is_curved<dim>(cell))
          {
            shapes.emplace_back(linear, vertices.data());
            continue;
          }
        if (!nodes)
          {
            mapping = std::make_unique<MappingQ<dim>>(curved.degree);
            nodes   = std::make_unique<FEValues<dim>>(
              *mapping, no_element, curved.nodes, update_quadrature_points);
          }
        nodes->reinit(cell);
        shapes.emplace_back(curved, nodes->get_quadrature_points().data());
      }

    Utilities::MPI::max(corners, communicator, corners);
    auto &[lower, upper] = box.get_boundary_points();
    for (unsigned int d = 0; d < dim; ++d)
      {
        lower[d] = exterior ? exterior->box.lower_bound(d) : -corners[d];
        upper[d] = exterior ? exterior->box.upper_bound(d) : corners[dim + d];
        longest_side = std::max(longest_side, upper[d] - lower[d]);
      }
  }

  template <int dim>
  void CutGrid<dim>::cut_cells_by_regions()
  {
    contents.resize(cells.size());
    std::vector<unsigned int> is_negative(geometry.n_level_sets()),
      is_zero = is_negative;
    std::mutex mutex;
    collectively(communicator, [&] {
      for_ranges(
        cells.size(), 256, [&](const std::size_t begin, const std::size_t end) {
          CellCutter<dim> cutter(geometry, materials, options, box);
          if (begin < end)
            cut_range(cutter, geometry.layout(), begin, end, mutex);
          const std::lock_guard<std::mutex> lock(mutex);
          for (unsigned int k = 0; k < is_zero.size(); ++k)
            {
              is_negative[k] |= cutter.signs_seen()[k] & 1U;
              is_zero[k] |= cutter.signs_seen()[k] & 2U;
            }
        });
    });
    std::sort(hidden.begin(), hidden.end());

    Utilities::MPI::max(is_negative, communicator, is_negative);
    Utilities::MPI::max(is_zero, communicator, is_zero);
    for (unsigned int k = 0; k < is_zero.size(); ++k)
      if (is_zero[k] != 0 && is_negative[k] == 0 &&
          geometry.level_set(k).is_whole_region)
        throw InputError(geometry.level_set(k).key,
                         "It is zero on whole cells and never negative, as a "
                         "comparison is. It must be negative inside: for x^2 + "
                         "y^2 < 1, write x^2 + y^2 - 1.");
  }

  template <int dim>
  void CutGrid<dim>::cut_range(CellCutter<dim>  &cutter,
                               const Layout     &layout,
                               const std::size_t begin,
                               const std::size_t end,
                               std::mutex       &mutex)
  {
    // Consecutive cells lie close together, so each halving of the range leaves
    // fewer bodies in its reach.
    const Point<dim> center = shapes[(begin + end) / 2].center();
    double           radius = 0;
    for (std::size_t c = begin; c < end && geometry.n_level_sets() > 1; ++c)
      radius = std::max(
        radius, center.distance(shapes[c].center()) + dim * shapes[c].size());
    const Layout near =
      radius > 0 ? geometry.within(layout, center, radius) : layout;
    if (end - begin > 8 && near.level_sets().size() > 1)
      {
        cut_range(cutter, near, begin, (begin + end) / 2, mutex);
        cut_range(cutter, near, (begin + end) / 2, end, mutex);
        return;
      }

    for (std::size_t c = begin; c < end; ++c)
      {
        const auto       known   = remembered.empty() ? remembered.end() :
                                                        remembered.find(cells[c]->id());
        CellContent<dim> content = known != remembered.end() ?
                                     std::move(known->second) :
                                     cutter.cut(cells[c], shapes[c], near);
        if (memory != nullptr && content.is_near)
          {
            const std::lock_guard<std::mutex> lock(mutex);
            memory->emplace(cells[c]->id(), content);
          }
        contents[c] = {content.material,
                       no_index,
                       static_cast<unsigned char>(content.zero_faces),
                       content.is_near};
        if (!content.cut && !content.hides_feature && content.borders.empty())
          continue;

        const std::lock_guard<std::mutex> lock(mutex);
        if (!content.borders.empty())
          borders_by_cell[c] = std::move(content.borders);
        if (content.cut)
          {
            contents[c].cut = cut_cells.size();
            cut_cells.push_back(std::move(*content.cut));
          }
        if (c >= n_owned)
          continue;
        if (content.hides_feature)
          hidden.push_back(c);
        for (Facet<dim> &facet : content.facets)
          facet_list.emplace_back(std::move(facet)).cell = c;
      }
  }

  template <int dim>
  void CutGrid<dim>::number_parts()
  {
    first_part = {0};
    for (unsigned int c = 0; c < cells.size(); ++c)
      {
        for (unsigned int piece = 0;
             piece < (is_cut(c) ? cut(c).pieces.size() : 1);
             ++piece)
          if (!materials[material_of(c, piece)].is_void)
            part_cells.push_back(c);
        first_part.push_back(part_cells.size());
      }
    if (Utilities::MPI::sum(first_part[n_owned], communicator) == 0)
      throw InputError(
        "Outside/Conductivity",
        "The whole domain is void, so there is nothing to solve. Check that a "
        "material which conducts lies within it.");
  }

  template <int dim>
  void CutGrid<dim>::complete_facets()
  {
    for (Facet<dim> &facet : facet_list)
      for (Part &piece : facet.parts)
        piece = part(facet.cell, piece);
    collectively(communicator, [&] {
      for (Facet<dim> &facet : facets_on_faces(*this))
        facet_list.push_back(std::move(facet));
    });
    facet_list.erase(std::remove_if(facet_list.begin(),
                                    facet_list.end(),
                                    [](const Facet<dim> &facet) {
                                      return facet.parts[inside] == no_index &&
                                             facet.parts[outside] == no_index;
                                    }),
                     facet_list.end());
    std::stable_sort(
      facet_list.begin(), facet_list.end(), [](const auto &a, const auto &b) {
        return a.cell < b.cell;
      });

    std::set<unsigned int> codes;
    std::vector<double>    sums(4);
    const auto             code_of = [&](const Facet<dim> &facet) {
      return facet.materials[inside] * materials.size() +
             facet.materials[outside];
    };
    for (Facet<dim> &facet : facet_list)
      {
        if (with_facets.empty() || with_facets.back() != facet.cell)
          with_facets.push_back(facet.cell);
        for (unsigned int &zone : facet.materials)
          zone = materials.owner(zone);
        if (facet.is_seam() ?
              zone_of(facet.parts[inside]) > zone_of(facet.parts[outside]) :
              facet.materials != materials.oriented(facet.materials[inside],
                                                    facet.materials[outside]))
          reverse(facet);
        measure_facet(facet);
        if (facet.is_seam())
          continue;
        codes.insert(code_of(facet));
        if (is_far(facet.cell))
          continue;
        sums[0] += facet.measure;
        sums[1] += facet.measure * shapes[facet.cell].size();
      }

    const std::vector<unsigned int> all = Utilities::MPI::compute_set_union(
      std::vector<unsigned int>(codes.begin(), codes.end()), communicator);
    for (const unsigned int code : all)
      pairs.push_back({{code / materials.size(), code % materials.size()}});
    for (Facet<dim> &facet : facet_list)
      facet.interface =
        facet.is_seam() ?
          no_index :
          std::lower_bound(all.begin(), all.end(), code_of(facet)) -
            all.begin();

    for (unsigned int c = 0; c < n_owned; ++c)
      if (!is_far(c))
        {
          sums[2] += shapes[c].size();
          ++sums[3];
        }
    Utilities::MPI::sum(sums, communicator, sums);
    measure   = sums[0];
    mean_size = has_interface() ? sums[1] / sums[0] : sums[2] / sums[3];
  }

  template <int dim>
  const std::vector<CellLevelSet<dim>> &
  CutGrid<dim>::borders(const unsigned int c) const
  {
    static const std::vector<CellLevelSet<dim>> none;
    const auto                                  found = borders_by_cell.find(c);
    return found == borders_by_cell.end() ? none : found->second;
  }

  template <int dim>
  IndexRange CutGrid<dim>::facets_of(const unsigned int c) const
  {
    const auto first_from = [&](const unsigned int cell) -> unsigned int {
      return std::partition_point(
               facet_list.begin(),
               facet_list.end(),
               [cell](const Facet<dim> &facet) { return facet.cell < cell; }) -
             facet_list.begin();
    };
    return {first_from(c), first_from(c + 1)};
  }

  template <int dim>
  std::vector<SurfaceRule<dim>>
  CutGrid<dim>::face_rules(const unsigned int        c,
                           const unsigned int        face,
                           const CutQuadrature<dim> &quadrature) const
  {
    if (!is_cut(c))
      return {quadrature.face(shapes[c], face)};

    std::vector<SurfaceRule<dim>> rules(cut(c).pieces.size());
    for (FaceShare<dim> &share :
         shares_of_face(*this,
                        {{{c, no_index}}, {{face, no_index}}},
                        quadrature,
                        FaceDetail::rules))
      rules[share.pieces[0]] = std::move(share.points);
    return rules;
  }

  template <int dim>
  bool CutGrid<dim>::is_cut_face(const unsigned int        c,
                                 const unsigned int        face,
                                 const CutQuadrature<dim> &quadrature) const
  {
    const auto rules = face_rules(c, face, quadrature);
    return std::count_if(rules.begin(), rules.end(), [](const auto &rule) {
             return !rule.empty();
           }) > 1;
  }

  template <int dim>
  Tensor<1, dim> CutGrid<dim>::normal(const Facet<dim> &facet,
                                      const Point<dim> &unit) const
  {
    if (!facet.far_side && !facet.tiles.empty())
      return as_point<dim>(
        foot_on(facet.tiles, coordinates_of(shapes[facet.cell].point(unit)))
          .normal);
    const auto direction = [&](const Point<dim> &at) {
      return shapes[facet.cell].map(at).covariant *
             (facet.far_side ?
                Point<dim>::unit_vector(facet.face / 2) :
                cut(facet.cell).level_sets[facet.level_set].jet(at).gradient);
    };
    const Tensor<1, dim> here = direction(unit);
    return here.norm() > 0 ?
             here * std::copysign(1 / here.norm(),
                                  direction(facet.points[0].unit) *
                                    facet.points[0].normal) :
             here;
  }

  template <int dim>
  SurfacePoint<dim> CutGrid<dim>::project(const Facet<dim> &facet,
                                          const Point<dim> &start) const
  {
    const CellShape<dim> &shape = shapes[facet.cell];
    if (!facet.tiles.empty())
      {
        const Tile::Foot foot =
          foot_on(facet.tiles, coordinates_of(shape.point(start)));
        const Point<dim> point = as_point<dim>(foot.point);
        return {clamped(shape.unit_point(point).value_or(start)),
                point,
                as_point<dim>(foot.normal),
                1};
      }
    const CellLevelSet<dim> *level_set =
      facet.far_side ? nullptr : &cut(facet.cell).level_sets[facet.level_set];

    SurfacePoint<dim> q;
    q.unit = clamped(
      level_set != nullptr ? level_set->closest_point(shape, start) : start);
    if (level_set == nullptr)
      q.unit[facet.face / 2] = facet.face % 2;
    q.point  = shape.point(q.unit);
    q.normal = normal(facet, q.unit);
    if (!(q.normal.norm() > 0))
      return q;
    bool is_on_facet =
      level_set == nullptr || std::abs(level_set->value(q.unit)) < 1e-11;
    for (const Side side : both_sides)
      if (level_set == nullptr)
        is_on_facet =
          is_on_facet && (facet.parts[side] == no_index ||
                          holds(facet.parts[side], unit_point(facet, side, q)));
      else if (const CutCell<dim> &here = cut(facet.cell); !here.is_plain())
        {
          const Part found = part(
            facet.cell,
            here.piece_at((here.signs_at(q.unit) & ~(1U << facet.level_set)) |
                            side << facet.level_set,
                          q.unit));
          is_on_facet = is_on_facet && (found == facet.parts[inside] ||
                                        found == facet.parts[outside]);
        }
    q.weight = is_on_facet ? 1 : 0;
    return q;
  }

  template <int dim>
  Point<dim> CutGrid<dim>::unit_point(const Facet<dim>        &facet,
                                      const Side               side,
                                      const SurfacePoint<dim> &q) const
  {
    if (facet.far_side != side)
      return q.unit;
    return clamped(shape_of(facet.parts[side])
                     .unit_point(q.point + (facet.far_points[0].point -
                                            facet.points[0].point))
                     .value());
  }

  template class CutGrid<1>;
  template class CutGrid<2>;
  template class CutGrid<3>;
} // namespace Interflux::internal
