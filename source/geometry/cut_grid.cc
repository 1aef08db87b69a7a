#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/geometry/cut_grid.h>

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

    /// The corners and centres of a lattice of boxes in the unit cell.
    template <int dim>
    std::vector<Point<dim>> lattice(const unsigned int boxes)
    {
      auto points = QIterated<dim>(QTrapezoid<1>(), boxes).get_points();
      for (const auto &center : std::vector<Point<dim>>(
             QIterated<dim>(QMidpoint<1>(), boxes).get_points()))
        points.push_back(center);
      return points;
    }

    /**
     * Whether the user's level set leaves @p side anywhere in the cell, by
     * Newton steps from @p unit towards its zero. They land inside a layer or
     * an inclusion that no sample has hit.
     */
    template <int dim>
    bool hides_feature(const LevelSetOnCell<dim> &source,
                       const double               scale,
                       const Side                 side,
                       Point<dim>                 unit)
    {
      const double sign = (side == inside ? -1 : 1) / scale;
      for (unsigned int step = 0; step < 12; ++step)
        {
          const double value = sign * source.value(unit);
          if (value < 1e-8)
            return value < -1e-8;
          Tensor<1, dim> gradient;
          for (unsigned int d = 0; d < dim; ++d)
            {
              Point<dim>   next   = unit;
              const double offset = unit[d] < 0.5 ? 1e-7 : -1e-7;
              next[d] += offset;
              gradient[d] = (sign * source.value(next) - value) / offset;
              if (unit[d] == (gradient[d] > 0 ? 0. : 1.))
                gradient[d] = 0;
            }
          if (!(gradient.norm() > 0.1 * value))
            return false;
          unit = clamped(unit -
                         gradient * ((value + 1e-6) / gradient.norm_square()));
        }
      return false;
    }

    /// Whether the only interface in the cell is the domain's boundary.
    template <int dim>
    bool only_touches_boundary(const typename CutGrid<dim>::Cell &cell,
                               const CutCell<dim>                &cut)
    {
      for (unsigned int f = 0; f < 2 * dim; ++f)
        if ((cut.level_set.zero_faces >> f & 1U) != 0 && cell->at_boundary(f) &&
            std::all_of(
              cut.surface.begin(), cut.surface.end(), [f](const auto &q) {
                return std::abs(q.unit[f / 2] - f % 2) < 1e-6;
              }))
          return true;
      return false;
    }

    template <int dim>
    void measure_piece(const LevelSetOnCell<dim> &source, CutCell<dim> &cut)
    {
      const Point<dim> first = cut.surface[0].point;
      Tensor<1, dim>   moment;
      for (const auto &q : cut.surface)
        {
          cut.measure += q.weight;
          moment += q.weight * (q.point - first);
        }
      cut.centroid = first + moment / cut.measure;
      for (std::size_t q = 0; q < cut.surface.size();
           q += 1 + cut.surface.size() / 16)
        cut.geometry_error = std::max(
          cut.geometry_error,
          std::abs(source.value(cut.surface[q].unit)) / cut.level_set.scale);
    }
  } // namespace

  template <int dim>
  CutGrid<dim>::CutGrid(const Triangulation<dim> &triangulation,
                        const Function<dim>      *level_set,
                        const Options            &options)
    : triangulation(triangulation)
    , communicator(triangulation.get_communicator())
    , options(options)
    , whole_cell(gauss_rule<dim>(options.degree + (dim == 1 ? 3 : 1)))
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
      else if (options.with_ghosts && cell->is_ghost())
        ghosts.push_back(cell);
    n_owned = cells.size();
    cells.insert(cells.end(), ghosts.begin(), ghosts.end());
    for (unsigned int c = 0; c < cells.size(); ++c)
      index_by_active_cell[cells[c]->active_cell_index()] = c;

    uncut_side.assign(cells.size(), outside);
    cut_index.assign(cells.size(), no_index);
    find_shapes();
    if (level_set != nullptr)
      collectively(communicator, [&] { cut_by(*level_set); });
    check_signs();
    measure_interface();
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
    auto &[lower, upper] = bounds.get_boundary_points();
    for (unsigned int d = 0; d < dim; ++d)
      {
        lower[d] = -corners[d];
        upper[d] = corners[dim + d];
        diameter = std::max(diameter, upper[d] - lower[d]);
      }
  }

  template <int dim>
  void CutGrid<dim>::cut_by(const Function<dim> &level_set)
  {
    // A coarse grid gets more samples per cell, and so do cells of many voxels.
    std::vector<std::vector<Point<dim>>> lattices;
    for (unsigned int boxes = 1; boxes <= 8; ++boxes)
      lattices.push_back(lattice<dim>(boxes));
    const double spacing =
      options.detail > 0 ? options.detail : diameter / (dim == 3 ? 24 : 96);
    const double reach = diameter + bounds.center().norm();

    std::mutex mutex;
    for_ranges(
      cells.size(), 256, [&](const std::size_t begin, const std::size_t end) {
        CutQuadrature<dim>  quadrature(options.degree);
        std::vector<double> values;
        for (std::size_t c = begin; c < end; ++c)
          {
            const LevelSetOnCell<dim> source{level_set, cells[c], shapes[c]};
            const double              size = shapes[c].size();
            const auto &samples            = lattices[static_cast<std::size_t>(
              std::clamp(size / spacing - 0.01, 0., 7.))];
            source.values(samples, values);
            const auto [lowest, highest] =
              std::minmax_element(values.begin(), values.end());
            const double clearance = std::max(*lowest, -*highest);
            uncut_side[c]          = *highest < 0 ? inside : outside;
            if (*lowest < 0 && !has_negative_values)
              has_negative_values = true;
            if (*lowest == 0 && *highest == 0)
              has_zero_cell = true;
            if (clearance > *highest - *lowest)
              continue;

            CutCell<dim> cut;
            cut.cell      = c;
            cut.level_set = CellLevelSet<dim>(
              source, level_set_degree(options.degree), reach / size);
            uncut_side[c] = cut.level_set.lower_bound < 0 ? inside : outside;
            if (cut.level_set.lower_bound < 0 && cut.level_set.upper_bound > 0)
              {
                static_cast<CutRules<dim> &>(cut) =
                  quadrature.cell(shapes[c], cut.level_set);
                uncut_side[c] = cut.fraction(inside) > 0.5 ? inside : outside;
              }

            if (!cut.surface.empty() && !cut.volume[inside].empty() &&
                !cut.volume[outside].empty() &&
                !only_touches_boundary(cells[c], cut))
              {
                measure_piece(source, cut);
                const std::lock_guard<std::mutex> lock(mutex);
                cut_cells.push_back(std::move(cut));
              }
            else if (c < n_owned &&
                     clearance <
                       6 * cut.level_set.uncertainty * cut.level_set.scale &&
                     cut.level_set.uncertainty > 0.02 &&
                     hides_feature(
                       source,
                       cut.level_set.scale,
                       uncut_side[c],
                       samples[(uncut_side[c] == inside ? highest : lowest) -
                               values.begin()]))
              {
                const std::lock_guard<std::mutex> lock(mutex);
                cells_with_hidden_features.push_back(c);
              }
          }
      });

    std::sort(cells_with_hidden_features.begin(),
              cells_with_hidden_features.end());
    std::sort(cut_cells.begin(),
              cut_cells.end(),
              [](const auto &a, const auto &b) { return a.cell < b.cell; });
    for (unsigned int k = 0; k < cut_cells.size(); ++k)
      {
        cut_index[cut_cells[k].cell] = k;
        n_owned_cut += cut_cells[k].cell < n_owned ? 1 : 0;
      }
  }

  template <int dim>
  void CutGrid<dim>::check_signs() const
  {
    if (Utilities::MPI::logical_or(has_zero_cell.load(), communicator) &&
        !Utilities::MPI::logical_or(has_negative_values.load(), communicator))
      throw InputError(
        "Interface/Level set",
        "It is zero on whole cells and never negative, as a comparison is. It "
        "must be negative inside: for x^2 + y^2 < 1, write x^2 + y^2 - 1.");
  }

  template <int dim>
  void CutGrid<dim>::measure_interface()
  {
    std::vector<double> sums(3);
    for (unsigned int k = 0; k < n_owned_cut; ++k)
      {
        sums[0] += cut_cells[k].measure;
        sums[1] += cut_cells[k].measure * shapes[cut_cells[k].cell].size();
      }
    for (unsigned int c = 0; c < n_owned; ++c)
      sums[2] += shapes[c].size();
    Utilities::MPI::sum(sums, communicator, sums);
    interface_measure = sums[0];
    cell_size =
      has_interface() ?
        sums[1] / sums[0] :
        sums[2] / static_cast<double>(triangulation.n_global_active_cells());
  }

  template <int dim>
  std::array<std::vector<SurfacePoint<dim>>, 2>
  CutGrid<dim>::face_rules(const unsigned int  cell,
                           const unsigned int  face,
                           CutQuadrature<dim> &quadrature) const
  {
    if (is_cut(cell))
      return quadrature.face(shapes[cell], cut(cell).level_set, face);
    std::array<std::vector<SurfacePoint<dim>>, 2> rules;
    rules[uncut_side[cell]] = quadrature.face(shapes[cell], face);
    return rules;
  }

  template class CutGrid<1>;
  template class CutGrid<2>;
  template class CutGrid<3>;
} // namespace Interflux::internal
