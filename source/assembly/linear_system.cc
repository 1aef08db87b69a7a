#include <interflux/internal/assembly/linear_system.h>
#include <interflux/internal/base/packed.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/problem/collectively.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// Equal for cells whose matrices agree to round-off.
    template <int dim>
    std::array<long long, dim * dim + 2> signature(const CellShape<dim> &shape,
                                                   const unsigned int material)
    {
      std::array<long long, dim * dim + 2> key{
        {material, std::ilogb(1.23 * shape.size())}};
      const double unit = std::ldexp(1.23e11, static_cast<int>(-key[1]));
      for (unsigned int i = 0; i < dim * dim; ++i)
        key[2 + i] = std::llround(shape.edge_matrix()[i / dim][i % dim] * unit);
      return key;
    }

    template <int dim>
    std::vector<double> point_weights(const Equation<dim> &equation,
                                      const Part           part)
    {
      const CutGrid<dim> &grid = equation.grid();
      std::vector<double> weights;
      weights.reserve(grid.whole_cell.size() * (dim * (dim + 1) / 2 + 1));
      MappedPoint<dim> mapped;
      for (unsigned int k = 0; k < grid.whole_cell.size(); ++k)
        {
          const UnitPoint<dim> &q = grid.whole_cell[k];
          grid.shape_of(part).move(mapped, q.unit);
          if (!(mapped.volume > 0))
            throw InputError("Domain/File",
                             "The cell near " + to_text(mapped.point) +
                               " is inverted. Improve the mesh there.");
          const Location<dim> at{part, q.unit, mapped.point, k};
          const double        weight = q.weight * mapped.volume *
                                grid.sweep(at.point) / equation.scale(part);
          const Tensor<2, dim> metric = transpose(mapped.covariant) *
                                        equation.conductivity(at) *
                                        mapped.covariant;
          for (unsigned int i = 0; i < dim; ++i)
            for (unsigned int j = 0; j <= i; ++j)
              weights.push_back(weight * metric[i][j]);
          weights.push_back(
            weight *
            (grid.coefficients(part).reaction(at.point, equation.time) +
             (equation.has_shift(part) ? equation.shift(at) : 0)));
        }
      return weights;
    }
  } // namespace

  template <int dim>
  LinearSystem<dim>::LinearSystem(const FunctionSpace<dim> &space,
                                  Equation<dim>             equation)
    : space(space)
    , grid(space.grid)
    , given(std::move(equation))
    , terms(given)
    , numbering(space.unknowns())
    , connected(grid, numbering)
    , load(numbering.partitioner)
    , through_facets(grid.facets().size())
    , material_sources(grid.materials.size())
    , couplings(grid.facets().size())
    , loads{std::vector<double>(connected.size()),
            std::vector<double>(connected.size())}
  {
    elements.dim = dim;
    elements.tables.reset(0, space.basis.size);
    for (const auto &q : grid.whole_cell)
      {
        double *rows = elements.tables.append(dim + 1);
        space.basis.evaluate(q.unit, rows + dim * space.basis.size, rows);
      }

    collectively(grid.communicator, [&] { assemble_uncut_cells(); });
    assemble_interior();
    survey_materials();
    survey_anisotropy();
    interior = {elements.stored.size(),
                {load.begin(), load.begin() + numbering.n_local()},
                loads};
    set_boundary(given.problem());
  }

  template <int dim>
  void LinearSystem<dim>::reload(const Equation<dim> &next)
  {
    given           = next;
    is_reloading    = true;
    load            = 0.;
    source_integral = 0;
    for (std::vector<double> *sums : {&material_sources, &loads.gross})
      std::fill(sums->begin(), sums->end(), 0.);
    warning_list.clear();

    assemble_interior();
    prescribe_values();
    collectively(grid.communicator, [&] { assemble_boundary(); });
    if (std::count(loads.anchors.begin(), loads.anchors.end(), 0.) > 0)
      balance_floating_components();
  }

  template <int dim>
  void LinearSystem<dim>::add_load(const Field<dim> &more)
  {
    Assert(space.kind != Space::immersed, ExcNotImplemented());
    for (const Part part : grid.owned_parts())
      {
        for (unsigned int i = 0; i < space.basis.size; ++i)
          load.local_element(numbering.of(part)[i]) += more[part][i];
        count_load(part, {}, more[part]);
      }
  }

  template <int dim>
  void LinearSystem<dim>::assemble_interior()
  {
    collectively(grid.communicator, [&] {
      assemble_uncut_sources();
      const std::vector<unsigned int> &cells = grid.cells_with_facets();
      for_ranges(
        cells.size(), 4, [&](const std::size_t begin, const std::size_t end) {
          const CutQuadrature<dim> quadrature(space.basis.degree);
          for (std::size_t i = begin; i < end; ++i)
            {
              if (grid.is_cut(cells[i]) && !grid.parts(cells[i]).empty())
                assemble_cut_cell(cells[i]);
              for (const unsigned int k : grid.facets_of(cells[i]))
                if (grid.facets()[k].far_side && !grid.facets()[k].is_skin())
                  assemble_facet_on_face(k);
              if (space.kind == Space::immersed && dim > 1)
                assemble_cut_faces(cells[i], quadrature);
            }
        });
    });
  }

  template <int dim>
  void LinearSystem<dim>::set_boundary(const Problem<dim> &other)
  {
    Assert(
      !is_reloading,
      ExcMessage("The interior's load is no longer that of the equation."));
    given.set_boundary(other);
    penalties.clear();
    elements.stored.resize(interior.n_stored);
    std::copy(interior.rhs.begin(), interior.rhs.end(), load.begin());
    loads = interior.loads;
    boundary_parts.clear();
    warning_list.clear();
    touches.assign(given.problem().floating.size() * connected.size(), 0);

    list_boundary();
    fix_boundary(numbering);
    prescribe_values();
    collectively(grid.communicator, [&] { assemble_boundary(); });

    Utilities::MPI::max(loads.anchors, grid.communicator, loads.anchors);
    anchor_through_conductors();
    if (std::count(loads.anchors.begin(), loads.anchors.end(), 0.) == 0)
      return;
    balance_floating_components();
    anchor_floating_components();
  }

  template <int dim>
  void LinearSystem<dim>::assemble_uncut_cells()
  {
    // Rare shapes are not worth a matrix of their own.
    std::map<std::array<long long, dim * dim + 2>, std::vector<Part>> groups;
    for (const Part part : grid.owned_parts())
      {
        if (!grid.is_whole(part))
          continue;
        if (given.is_uniform(part) && !grid.is_axial &&
            grid.shape_of(part).is_affine())
          groups[signature(grid.shape_of(part), grid.zone_of(part))].push_back(
            part);
        else
          elements.varying.push_back({part, {}});
      }
    for (auto &[key, parts] : groups)
      if (parts.size() >= 4)
        {
          Matrix matrix = terms.energy(parts[0]);
          terms.add_shift(parts[0], matrix, 0);
          elements.alike.push_back({std::move(matrix), std::move(parts)});
        }
      else
        for (const Part part : parts)
          elements.varying.push_back({part, {}});
    for_ranges(elements.varying.size(),
               64,
               [&](const std::size_t begin, const std::size_t end) {
                 for (auto cell = elements.varying.begin() + begin;
                      cell != elements.varying.begin() + end;
                      ++cell)
                   cell->weights = point_weights(given, cell->part);
               });
  }

  template <int dim>
  void LinearSystem<dim>::assemble_uncut_sources()
  {
    std::vector<Part> parts;
    for (const Part part : grid.owned_parts())
      if (grid.is_whole(part) && given.has_supply(part))
        parts.push_back(part);

    const std::size_t n = space.basis.size, batch = 256;
    for_ranges((parts.size() + batch - 1) / batch,
               1,
               [&](const std::size_t begin, const std::size_t end) {
                 Matrix                                         rows;
                 std::vector<typename LocalTerms<dim>::Sources> sums;
                 for (std::size_t first = begin * batch; first < end * batch;
                      first += batch)
                   {
                     rows.reset(0, n);
                     sums.clear();
                     for (std::size_t k = first;
                          k < std::min(parts.size(), first + batch);
                          ++k)
                       sums.push_back(terms.add_load(parts[k], rows.append()));

                     const std::lock_guard<std::mutex> lock(mutex);
                     for (std::size_t k = 0; k < sums.size(); ++k)
                       {
                         const Part part = parts[first + k];
                         for (std::size_t i = 0; i < n; ++i)
                           load.local_element(numbering.of(part)[i]) +=
                             rows[k][i];
                         count_load(part, sums[k], rows[k]);
                       }
                   }
               });
  }

  template <int dim>
  void
  LinearSystem<dim>::count_load(const Part                               part,
                                const typename LocalTerms<dim>::Sources &sums,
                                const double                            *rhs)
  {
    loads.gross[connected.of(part)] += sums.gross;
    source_integral += sums.source;
    material_sources[grid.material_of(part)] +=
      std::accumulate(rhs, rhs + space.basis.size, 0.);
  }

  template <int dim>
  void LinearSystem<dim>::add(std::vector<Part> parts,
                              LocalSystem       local,
                              const bool        is_block)
  {
    const bool has_matrix = local.has_matrix();
    for (std::size_t k = 0; k < parts.size() && has_matrix; ++k)
      terms.outweigh_round_off(parts[k], local.matrix, k * space.basis.size);
    if (space.pair_map(grid.cell_of(parts[0])) != nullptr)
      {
        // The parts of a cell share their unknowns, and the larger one stands
        // for both.
        const std::size_t n = space.basis.size;
        std::vector<Part> cells;
        for (const Part part : parts)
          if (const Part first = grid.part(grid.cell_of(part), inside);
              cells.empty() || grid.cell_of(cells.back()) != grid.cell_of(part))
            cells.push_back(grid.fraction(first) > 0.5 ? first : first + 1);

        Matrix              map(parts.size() * n, cells.size() * n);
        std::vector<double> offset;
        for (const Part part : parts)
          {
            const ImmersedBasis &pair = *space.pair_map(grid.cell_of(part));
            const std::size_t    column =
              grid.cell_of(part) == grid.cell_of(cells[0]) ? 0 : n;
            for (std::size_t i = 0, row = grid.material_of(part) * n; i < n;
                 ++i, ++row)
              {
                std::copy_n(pair.map[row], n, map[offset.size()] + column);
                offset.push_back(pair.offset[row]);
              }
          }

        LocalSystem mapped(map.columns());
        if (has_matrix)
          {
            add_product(-1, local.matrix, offset.data(), local.rhs.data());
            mapped.matrix = congruence(local.matrix, map);
          }
        add_transposed(1, map, local.rhs.data(), mapped.rhs.data());
        local = std::move(mapped);
        parts = cells;
      }

    std::vector<unsigned int> indices;
    for (const Part part : parts)
      numbering.append(part, indices);
    AssertDimension(indices.size(), local.rhs.size());
    ElementMatrices::Stored element{std::move(parts),
                                    has_matrix ? pack_symmetric(local.matrix) :
                                                 std::vector<double>(),
                                    is_block};

    const std::lock_guard<std::mutex> lock(mutex);
    for (std::size_t i = 0; i < indices.size(); ++i)
      load.local_element(indices[i]) += local.rhs[i];
    if (has_matrix)
      elements.stored.push_back(std::move(element));
  }

  template class LinearSystem<1>;
  template class LinearSystem<2>;
  template class LinearSystem<3>;
} // namespace Interflux::internal
