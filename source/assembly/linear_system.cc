#include <interflux/internal/assembly/linear_system.h>
#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/packed.h>
#include <interflux/internal/base/threads.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// Equal for cells whose matrices agree to round-off.
    template <int dim>
    std::array<long long, dim * dim + 2> signature(const CellShape<dim> &shape,
                                                   const Side            side)
    {
      std::array<long long, dim * dim + 2> key{
        {side, std::ilogb(1.23 * shape.size())}};
      const double unit = std::ldexp(1.23e11, static_cast<int>(-key[1]));
      for (unsigned int i = 0; i < dim * dim; ++i)
        key[2 + i] = std::llround(shape.edge_matrix()[i / dim][i % dim] * unit);
      return key;
    }

    /// The mean of n·βn over a cell's piece of the interface.
    template <int dim>
    double mean_conductivity(const Coefficients<dim> &material,
                             const CutCell<dim>      &cut)
    {
      double sum = 0;
      for (const auto &q : cut.surface)
        sum += q.weight * q.normal * material.conductivity(q.point) * q.normal;
      return sum / cut.measure;
    }

    template <int dim>
    std::vector<double> point_weights(const CutGrid<dim>      &grid,
                                      const Coefficients<dim> &material,
                                      const unsigned int       cell)
    {
      std::vector<double> weights;
      weights.reserve(grid.whole_cell.size() * (dim * (dim + 1) / 2 + 1));
      MappedPoint<dim> mapped;
      for (const auto &q : grid.whole_cell)
        {
          grid.shapes[cell].move(mapped, q.unit);
          if (!(mapped.volume > 0))
            throw InputError("Domain/File",
                             "The cell near " + to_text(mapped.point) +
                               " is inverted. Improve the mesh there.");
          const Tensor<2, dim> metric = transpose(mapped.covariant) *
                                        material.conductivity(mapped.point) *
                                        mapped.covariant;
          for (unsigned int i = 0; i < dim; ++i)
            for (unsigned int j = 0; j <= i; ++j)
              weights.push_back(q.weight * mapped.volume * metric[i][j]);
          weights.push_back(q.weight * mapped.volume *
                            material.reaction(mapped.point));
        }
      return weights;
    }
  } // namespace

  template <int dim>
  LinearSystem<dim>::LinearSystem(const FunctionSpace<dim> &space,
                                  const Problem<dim>       &problem)
    : space(space)
    , grid(space.grid)
    , unknowns(space.unknowns_at(space.nodes))
    , rhs(unknowns.partitioner)
    , lift(unknowns.partitioner)
    , problem(problem)
    , materials(materials_of(problem))
    , terms(grid, materials)
  {
    matrices.dim = dim;
    matrices.tables.reset(0, space.basis.size);
    for (const auto &q : grid.whole_cell)
      {
        double *rows = matrices.tables.append(dim + 1);
        space.basis.evaluate(q.unit, rows + dim * space.basis.size, rows);
      }

    collectively(grid.communicator, [&] {
      assemble_uncut_cells();
      assemble_cut_cells();
      if (space.kind == Space::immersed && dim > 1)
        assemble_cut_faces();
    });
    survey_materials();
    survey_anisotropy();
    interior = {matrices.stored.size(),
                {rhs.begin(), rhs.begin() + unknowns.n_local()},
                gross_load,
                is_anchored};
    set_boundary(problem.boundary);
  }

  template <int dim>
  void LinearSystem<dim>::set_boundary(
    const std::map<types::boundary_id, BoundaryCondition<dim>> &conditions)
  {
    problem.boundary = conditions;
    matrices.stored.resize(interior.n_stored);
    std::copy(interior.rhs.begin(), interior.rhs.end(), rhs.begin());
    gross_load  = interior.gross_load;
    is_anchored = interior.is_anchored;
    boundary.clear();
    lift.reinit(rhs);

    list_boundary();
    fix_boundary(unknowns);
    prescribe_values();
    collectively(grid.communicator, [&] { assemble_boundary(); });
    is_floating = Utilities::MPI::max(int(is_anchored), grid.communicator) == 0;
    if (is_floating)
      anchor();
  }

  template <int dim>
  void LinearSystem<dim>::assemble_uncut_cells()
  {
    const auto is_uniform = [&](const unsigned int c) {
      const Coefficients<dim> &material = materials[grid.uncut_side[c]];
      return material.constant_conductivity && material.constant_reaction &&
             grid.shapes[c].is_affine();
    };

    // Rare shapes are not worth a matrix of their own.
    std::map<std::array<long long, dim * dim + 2>, std::vector<Part>> groups;
    for (unsigned int c = 0; c < grid.n_owned; ++c)
      if (!grid.is_cut(c) && is_uniform(c))
        groups[signature(grid.shapes[c], grid.uncut_side[c])].push_back(
          {c, grid.uncut_side[c]});
      else if (!grid.is_cut(c))
        matrices.varying.push_back({{c, grid.uncut_side[c]}, {}});
    for (auto &[key, parts] : groups)
      if (parts.size() >= 4)
        matrices.alike.push_back({terms.energy(parts[0]), std::move(parts)});
      else
        for (const Part &part : parts)
          matrices.varying.push_back({part, {}});
    for_ranges(matrices.varying.size(),
               64,
               [&](const std::size_t begin, const std::size_t end) {
                 for (auto cell = matrices.varying.begin() + begin;
                      cell != matrices.varying.begin() + end;
                      ++cell)
                   cell->weights = point_weights(
                     grid, materials[cell->part.side], cell->part.cell);
               });

    if (!problem.inside.source && !problem.outside.source)
      return;
    const unsigned int n = space.basis.size, batch = 256;
    for_ranges(
      (grid.n_owned + batch - 1) / batch,
      1,
      [&](const std::size_t begin, const std::size_t end) {
        Matrix                    loads;
        std::vector<unsigned int> indices;
        for (std::size_t b = begin; b < end; ++b)
          {
            loads.reset(0, n);
            indices.clear();
            std::array<double, 2> net{};
            double                gross = 0;
            for (unsigned int c = b * batch;
                 c < std::min<std::size_t>(grid.n_owned, (b + 1) * batch);
                 ++c)
              if (!grid.is_cut(c))
                {
                  const Part part{c, grid.uncut_side[c]};
                  double    *load = loads.append();
                  gross += terms.add_source(part, load);
                  net[part.side] += std::accumulate(load, load + n, 0.);
                  unknowns.append(part, indices);
                }
            const std::lock_guard<std::mutex> lock(mutex);
            for (std::size_t i = 0; i < indices.size(); ++i)
              rhs.local_element(indices[i]) += loads[0][i];
            gross_load += gross;
            for (const Side side : both_sides)
              sources[side] += net[side];
          }
      });
  }

  template <int dim>
  void LinearSystem<dim>::assemble_cut_cells()
  {
    // Above 1 the matrix is positive definite. At 4 the better conductor's
    // flux is twice as noisy at high contrast, and at 40 the sides lock.
    const double       safety = 10.;
    const unsigned int n      = space.basis.size;
    for_ranges(
      grid.n_owned_cut, 4, [&](const std::size_t begin, const std::size_t end) {
        for (std::size_t k = begin; k < end; ++k)
          {
            const CutCell<dim>   &cut = grid.cut_cells[k];
            LocalSystem           local(2 * n);
            std::array<Traces, 2> traces;
            std::array<double, 2> constants{}, net{};
            double                gross = 0;
            for (const Side side : both_sides)
              {
                const Matrix energy = terms.energy({cut.cell, side});
                local.matrix.add(1, energy, side * n);
                gross +=
                  terms.add_source({cut.cell, side}, &local.rhs[side * n]);
                net[side] = std::accumulate(
                  &local.rhs[side * n], &local.rhs[side * n] + n, 0.);
                traces[side] =
                  terms.traces({cut.cell, side}, cut.surface, side * n);
                // A tiny piece of interface would get a tiny penalty, and with
                // it a jump far above the discretisation error.
                const double usual = mean_conductivity(materials[side], cut) *
                                     space.basis.degree * space.basis.degree /
                                     grid.shapes[cut.cell].size();
                constants[side] =
                  std::max(usual, trace_constant(traces[side], energy));
              }

            std::vector<Jumps> jumps;
            for (const auto &q : cut.surface)
              {
                jumps.push_back(jumps_at(problem, space.kind, q));
                gross += std::abs(jumps.back().source) * q.weight;
              }
            add_coupling(traces[inside],
                         traces[outside],
                         constants,
                         safety,
                         jumps,
                         weights_of(cut.surface),
                         local);
            add({cut.cell}, std::move(local), true, true);

            const std::lock_guard<std::mutex> lock(mutex);
            gross_load += gross;
            for (const Side side : both_sides)
              sources[side] += net[side];
          }
      });
  }

  template <int dim>
  void LinearSystem<dim>::assemble_cut_faces()
  {
    // Immersed functions jump across cut faces. A cell has up to 2 dim of them.
    const double       safety = 4 * dim;
    const unsigned int n      = space.basis.size;
    for_ranges(
      grid.n_owned_cut, 4, [&](const std::size_t begin, const std::size_t end) {
        CutQuadrature<dim> quadrature(space.basis.degree);
        for (std::size_t k = begin; k < end; ++k)
          for (unsigned int f = 0; f < 2 * dim; ++f)
            {
              const unsigned int c    = grid.cut_cells[k].cell;
              const auto        &cell = grid.cells[c];
              if (cell->at_boundary(f) || cell->neighbor(f)->has_children() ||
                  !(cell->id() < cell->neighbor(f)->id()))
                continue;
              const unsigned int other = grid.index_of(cell->neighbor(f));
              const auto         rules = grid.face_rules(c, f, quadrature);
              if (!grid.is_cut(other) || rules[inside].empty() ||
                  rules[outside].empty())
                continue;

              LocalSystem local(4 * n);
              for (const Side side : both_sides)
                {
                  auto from_other = rules[side];
                  for (auto &q : from_other)
                    q.unit = grid.shapes[other].unit_point(q.point).value();
                  const Traces behind =
                    terms.traces({c, side}, rules[side], side * n);
                  const Traces ahead =
                    terms.traces({other, side}, from_other, (2 + side) * n);
                  add_coupling(
                    behind,
                    ahead,
                    {{trace_constant(behind, terms.energy({c, side})),
                      trace_constant(ahead, terms.energy({other, side}))}},
                    safety,
                    {},
                    weights_of(rules[side]),
                    local);
                }
              add({c, other}, std::move(local), true, false);
            }
      });
  }

  template <int dim>
  void LinearSystem<dim>::add(const std::vector<unsigned int> &cells,
                              LocalSystem                      local,
                              const bool                       has_matrix,
                              const bool                       is_block)
  {
    ElementMatrices::Stored element{{}, {}, is_block};
    ImmersedBasis           pairs;
    for (const unsigned int c : cells)
      {
        for (const Part &part : space.parts_of(c))
          element.parts.push_back(part);
        if (const ImmersedBasis *pair = space.pair_map(c))
          {
            pairs.map = block_diagonal(pairs.map, pair->map);
            pairs.offset.insert(
              pairs.offset.end(), pair->offset.begin(), pair->offset.end());
          }
      }
    if (!pairs.offset.empty())
      {
        LocalSystem mapped(pairs.map.columns());
        add_product(-1, local.matrix, pairs.offset.data(), local.rhs.data());
        add_transposed(1, pairs.map, local.rhs.data(), mapped.rhs.data());
        mapped.matrix = congruence(local.matrix, pairs.map);
        local         = std::move(mapped);
      }

    std::vector<unsigned int> indices;
    for (const Part &part : element.parts)
      unknowns.append(part, indices);
    AssertDimension(indices.size(), local.rhs.size());
    if (has_matrix)
      element.packed = pack_symmetric(local.matrix);
    const std::lock_guard<std::mutex> lock(mutex);
    for (std::size_t i = 0; i < indices.size(); ++i)
      rhs.local_element(indices[i]) += local.rhs[i];
    if (has_matrix)
      matrices.stored.push_back(std::move(element));
  }

  template <int dim>
  Jumps jumps_at(const Problem<dim>      &problem,
                 const Space              space,
                 const SurfacePoint<dim> &q)
  {
    const Jumps jumps{
      data_at(
        problem.solution_jump, "Interface/Solution jump", q.point, q.normal),
      data_at(problem.interface_source, "Interface/Source", q.point, q.normal),
      problem.resistance ? checked_sign(problem.resistance(q.point, q.normal),
                                        "Interface/Resistance",
                                        q.point) :
                           0.};
    if (jumps.resistance != 0 && space != Space::doubled)
      throw InputError("Discretization/Space",
                       "Only the doubled space can take an interface "
                       "resistance. Choose doubled or automatic.");
    if (jumps.solution != 0 && space == Space::standard)
      throw InputError("Discretization/Space",
                       "The standard space is continuous and cannot take a "
                       "jump of the solution. Choose doubled or automatic.");
    return jumps;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template class LinearSystem<dim>;                                            \
  template Jumps jumps_at(                                                     \
    const Problem<dim> &, Space, const SurfacePoint<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
