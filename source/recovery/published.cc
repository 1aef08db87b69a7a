#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/recovery/published.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>

#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>

#include <deal.II/hp/fe_collection.h>

#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/solver_control.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>

namespace Interflux::internal
{
  namespace
  {
    /// A cell's rows: mass × v = load, and divergence · v = supply.
    struct CellRows
    {
      FullMatrix<double> mass;
      Vector<double>     load, divergence;
      double             supply = 0;
    };

    /**
     * Cut cells count whole, since slivers would leave v open. Beyond its own
     * side u is not known, so the data there are their means over this side.
     */
    template <int dim>
    CellRows cell_rows(const FESystem<dim>             &element,
                       const std::vector<unsigned int> &node_of,
                       const Field<dim>                &u,
                       const Equation<dim>             &equation,
                       const Part                       part)
    {
      const CutGrid<dim> &grid = u.grid;
      const unsigned int  n    = element.n_dofs_per_cell();
      CellRows            rows{
        FullMatrix<double>(n, n), Vector<double>(n), Vector<double>(n)};
      std::vector<double> values(u.basis.size), gradients(dim * u.basis.size);
      const auto integrate = [&](const Rule<dim> &rule, const auto &action) {
        for (const auto &q : rule)
          {
            const MappedPoint<dim> at = grid.shape_of(part).map(q.unit);
            u.basis.evaluate(q.unit, values.data(), gradients.data());
            action(q.unit, at, q.weight * at.volume);
          }
      };
      const auto component = [&](const unsigned int i) {
        return element.system_to_component_index(i).first;
      };

      Tensor<1, dim> mean_flux;
      double         mean_supply = 0, volume = 0;
      Vector<double> own_integrals(n);
      integrate(
        grid.rule(part),
        [&](const Point<dim>       &unit,
            const MappedPoint<dim> &at,
            const double            weight) {
          const Jet<dim>       jet = u.at(part, unit, at);
          const Tensor<1, dim> flux =
            -equation.conductivity({part, unit, at.point}) * jet.gradient;
          volume += weight;
          mean_flux += weight * flux;
          mean_supply +=
            weight * equation.divergence({part, unit, at.point}, jet.value);
          for (unsigned int i = 0; i < n; ++i)
            {
              rows.load[i] += weight * values[node_of[i]] * flux[component(i)];
              own_integrals[i] += weight * values[node_of[i]];
            }
        });
      for (unsigned int i = 0; i < n; ++i)
        rows.load[i] -= own_integrals[i] * mean_flux[component(i)] / volume;

      integrate(
        grid.whole_cell,
        [&](
          const Point<dim> &, const MappedPoint<dim> &at, const double weight) {
          rows.supply += weight * mean_supply / volume;
          for (unsigned int i = 0; i < n; ++i)
            {
              rows.load[i] +=
                weight * values[node_of[i]] * mean_flux[component(i)] / volume;
              for (unsigned int d = 0; d < dim; ++d)
                rows.divergence[i] += weight * at.covariant[component(i)][d] *
                                      gradients[d * u.basis.size + node_of[i]];
              for (unsigned int j = 0; j < n; ++j)
                if (component(i) == component(j))
                  rows.mass(i, j) +=
                    weight * values[node_of[i]] * values[node_of[j]];
            }
        });
      return rows;
    }
  } // namespace

  template <int dim>
  void solve_published(const Tube<dim>     &tube,
                       const Field<dim>    &u,
                       const Equation<dim> &equation,
                       const unsigned int   number,
                       TubeField<dim>      &field)
  {
    const CutGrid<dim> &grid = tube.grid;

    const FE_Q<dim>     scalar(u.basis.degree);
    const FESystem<dim> element(scalar, dim);
    DoFHandler<dim>     dof_handler(grid.triangulation);
    std::vector<
      std::pair<unsigned int, typename DoFHandler<dim>::active_cell_iterator>>
                                cells;
    const hp::FECollection<dim> elements(FESystem<dim>(FE_Nothing<dim>(), dim),
                                         element);
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (const unsigned int c = grid.index_of(cell); tube.contains(c))
        for (const Part part : grid.parts(c))
          if (grid.material_of(part) == number)
            {
              cell->set_active_fe_index(1);
              cells.emplace_back(part, cell);
            }
    dof_handler.distribute_dofs(elements);
    if (dof_handler.n_dofs() == 0)
      return;

    const IndexSet &owned = dof_handler.locally_owned_dofs();
    const IndexSet  relevant =
      DoFTools::extract_locally_relevant_dofs(dof_handler);
    AffineConstraints<double> constraints(relevant);
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    constraints.close();

    std::vector<unsigned int>            node_of;
    std::vector<types::global_dof_index> indices(element.n_dofs_per_cell());
    for (unsigned int i = 0; i < indices.size(); ++i)
      node_of.push_back(
        scalar.get_poly_space_numbering()[element.system_to_component_index(i)
                                            .second]);
    TrilinosWrappers::SparsityPattern pattern(owned, grid.communicator);
    for (const auto &[part, cell] : cells)
      {
        cell->get_dof_indices(indices);
        constraints.add_entries_local_to_global(indices, pattern);
      }
    pattern.compress();

    // The normal equations. The divergence rows are scaled as if the domain
    // had a diameter of 2, so that the result does not depend on the units.
    const double scale = grid.diameter() * grid.diameter() / 4;
    TrilinosWrappers::SparseMatrix mass, normal;
    TrilinosWrappers::MPI::Vector  load(owned, grid.communicator), rhs(load),
      flux(load);
    std::vector<CellRows> all_rows;
    mass.reinit(pattern);
    collectively(grid.communicator, [&] {
      for (const auto &[part, cell] : cells)
        {
          cell->get_dof_indices(indices);
          CellRows rows = cell_rows(element, node_of, u, equation, part);
          constraints.distribute_local_to_global(
            rows.mass, rows.load, indices, mass, load);
          rows.mass.reinit(0, 0);
          all_rows.push_back(std::move(rows));
        }
    });
    mass.compress(VectorOperation::add);
    load.compress(VectorOperation::add);
    mass.vmult(rhs, load);
    mass.mmult(normal, mass);

    TrilinosWrappers::SparseMatrix divergence;
    divergence.reinit(pattern);
    FullMatrix<double> outer(indices.size(), indices.size());
    for (std::size_t k = 0; k < cells.size(); ++k)
      {
        cells[k].second->get_dof_indices(indices);
        outer.outer_product(all_rows[k].divergence, all_rows[k].divergence);
        outer *= scale;
        all_rows[k].divergence *= scale * all_rows[k].supply;
        constraints.distribute_local_to_global(
          outer, all_rows[k].divergence, indices, divergence, rhs);
      }
    divergence.compress(VectorOperation::add);
    rhs.compress(VectorOperation::add);
    for (const auto row : owned)
      for (auto entry = divergence.begin(row); entry != divergence.end(row);
           ++entry)
        normal.add(row, entry->column(), entry->value());
    normal.compress(VectorOperation::add);

    SolverControl control;
    TrilinosWrappers::SolverDirect(
      control,
      TrilinosWrappers::SolverDirect::AdditionalData(
        false, Amesos().Query("Amesos_Mumps") ? "Amesos_Mumps" : "Amesos_Klu"))
      .solve(normal, flux, rhs);
    constraints.distribute(flux);
    TrilinosWrappers::MPI::Vector ghosted(owned, relevant, grid.communicator);
    ghosted = flux;

    collectively(grid.communicator, [&] {
      for (const auto &[part, cell] : cells)
        {
          cell->get_dof_indices(indices);
          std::vector<Tensor<1, dim>> nodal(u.basis.size);
          for (unsigned int i = 0; i < indices.size(); ++i)
            nodal[node_of[i]][element.system_to_component_index(i).first] =
              ghosted(indices[i]);
          for (unsigned int i = 0; i < u.basis.size; ++i)
            {
              const Point<dim> &unit         = u.basis.nodes.point(i);
              Tensor<2, dim>    conductivity = equation.unchecked_conductivity(
                {part, unit, grid.shape_of(part).point(unit)});
              if (!(determinant(conductivity) > 0) ||
                  !std::isfinite(conductivity.norm()))
                conductivity =
                  equation.conductivity(first_location(grid, part));
              field.accumulate(part, i, -invert(conductivity) * nodal[i]);
            }
        }
    });
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void solve_published(const Tube<dim> &,                             \
                                const Field<dim> &,                            \
                                const Equation<dim> &,                         \
                                unsigned int,                                  \
                                TubeField<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
