// The members of LinearSystem that concern the boundary.

#include <interflux/internal/assembly/linear_system.h>
#include <interflux/internal/base/collective.h>

namespace Interflux::internal
{
  template <int dim>
  void LinearSystem<dim>::list_boundary()
  {
    CutQuadrature<dim> quadrature(space.basis.degree);
    collectively(grid.communicator, [&] {
      for (unsigned int c = 0; c < grid.n_owned; ++c)
        for (unsigned int f = 0; f < 2 * dim; ++f)
          {
            if (!grid.cells[c]->at_boundary(f))
              continue;
            std::array<bool, 2> present = {
              {grid.uncut_side[c] == inside, grid.uncut_side[c] == outside}};
            if (grid.is_cut(c))
              {
                const auto rules = grid.face_rules(c, f, quadrature);
                present = {{!rules[inside].empty(), !rules[outside].empty()}};
              }
            BoundaryPart entry;
            entry.face           = f;
            entry.id             = grid.cells[c]->face(f)->boundary_id();
            entry.is_whole       = present[inside] != present[outside];
            entry.is_constrained = grid.cells[c]->has_periodic_neighbor(f);
            const auto condition = problem.boundary.find(entry.id);
            entry.has_value =
              !entry.is_constrained && condition != problem.boundary.end() &&
              condition->second.kind == BoundaryCondition<dim>::value;
            if (entry.is_constrained && !entry.is_whole &&
                space.kind == Space::immersed)
              throw InputError(
                "Discretization/Space",
                "The immersed space cannot take an interface that crosses a "
                "periodic boundary. Choose doubled or automatic.");
            is_anchored = is_anchored || entry.has_value;
            for (const Side side : both_sides)
              if (present[side])
                {
                  entry.part = {c, side};
                  boundary.push_back(entry);
                }
          }
    });
  }

  template <int dim>
  void LinearSystem<dim>::fix_boundary(Unknowns &target) const
  {
    Values marks(target.partitioner);
    for (unsigned int f = 0; f < 2 * dim; ++f)
      {
        const auto on_face =
          TensorBasis<dim>::of_degree(target.nodes.degree).face_nodes(f);
        for (const BoundaryPart &entry : boundary)
          if (entry.face == f && entry.has_value && entry.is_whole)
            for (const unsigned int i : on_face)
              {
                const unsigned int index = target.at(
                  target.nodes.of_cell(entry.part.cell)[i], entry.part.side);
                marks.local_element(index) = 1;
              }
      }
    sum_and_share(marks);
    target.fix(marks);
  }

  template <int dim>
  void LinearSystem<dim>::prescribe_values()
  {
    // Where faces disagree about a node, it takes their mean.
    Values counts(unknowns.partitioner);
    collectively(grid.communicator, [&] {
      for (unsigned int f = 0; f < 2 * dim; ++f)
        {
          const auto on_face = space.basis.face_nodes(f);
          for (BoundaryPart &entry : boundary)
            if (entry.face == f && entry.has_value && entry.is_whole)
              {
                entry.is_constrained = true;
                for (const unsigned int i : on_face)
                  {
                    const unsigned int index = unknowns.at(
                      space.nodes.of_cell(entry.part.cell)[i], entry.part.side);
                    const MappedPoint<dim> at =
                      grid.shapes[entry.part.cell].map(
                        space.basis.nodes.point(i));
                    const Tensor<1, dim> across =
                      transpose(at.covariant)[f / 2] * (f % 2 == 0 ? -1. : 1.);
                    lift.local_element(index) +=
                      data_at(problem.boundary.at(entry.id).data,
                              "Boundary/Values",
                              at.point,
                              across / across.norm(),
                              entry.part.side);
                    counts.local_element(index) += 1;
                    // A hanging node can depend on free nodes of a cut face.
                    unknowns.expand(index, [&](unsigned int, double) {
                      entry.is_constrained = false;
                    });
                  }
              }
        }
    });
    lift.compress(VectorOperation::add);
    counts.compress(VectorOperation::add);
    for (unsigned int i = 0; i < unknowns.n_owned(); ++i)
      lift.local_element(i) /= std::max(1., counts.local_element(i));
    unknowns.complete(lift);
  }

  template <int dim>
  void LinearSystem<dim>::assemble_boundary()
  {
    CutQuadrature<dim> quadrature(space.basis.degree);
    for (BoundaryPart &entry : boundary)
      if (!entry.is_constrained && problem.boundary.count(entry.id) > 0)
        assemble_boundary_part(entry,
                               grid.face_rules(entry.part.cell,
                                               entry.face,
                                               quadrature)[entry.part.side]);
  }

  template <int dim>
  void LinearSystem<dim>::assemble_boundary_part(
    BoundaryPart &entry, const std::vector<SurfacePoint<dim>> &points)
  {
    using Condition              = BoundaryCondition<dim>;
    const Condition   &condition = problem.boundary.at(entry.id);
    const char        *key       = key_of(condition);
    const unsigned int n         = space.basis.size;
    const bool         is_cut    = grid.is_cut(entry.part.cell);
    const Traces       traces =
      terms.traces(entry.part, points, is_cut ? entry.part.side * n : 0);

    // Where nodes cannot carry the value, Nitsche's method does. A cell can
    // have dim such faces, and they take at most a quarter of its energy.
    const double symmetry = condition.kind == Condition::value ? 1 : 0;
    const double penalty =
      symmetry == 0 ?
        0 :
        4 * dim * trace_constant(traces, terms.energy(entry.part));

    // In all cases the outflow is v·n = c (u - g) - symmetry n·β grad u, or g.
    LocalSystem local(is_cut ? 2 * n : n);
    Matrix      outflows(points.size(), n);
    entry.outflow_weights.assign(n, 0.);
    for (std::size_t q = 0; q < points.size(); ++q)
      {
        const auto  &at = points[q];
        const double g =
          data_at(condition.data, key, at.point, at.normal, entry.part.side);
        const double c     = condition.kind == Condition::transfer ?
                               checked_sign(data_at(condition.coefficient,
                                                key,
                                                at.point,
                                                at.normal,
                                                entry.part.side),
                                        key,
                                        at.point) :
                               penalty;
        const double known = condition.kind == Condition::flux ? g : -c * g;
        const double root_weight = std::sqrt(at.weight);
        is_anchored              = is_anchored || c > 0;
        entry.outflow += known * at.weight;
        gross_load += std::abs(known) * at.weight;
        for (unsigned int i = 0; i < n; ++i)
          {
            outflows[q][i] =
              c * traces.values[q][i] - symmetry * traces.fluxes[q][i];
            entry.outflow_weights[i] += root_weight * outflows[q][i];
            local.rhs[traces.first + i] -=
              root_weight * (known * traces.values[q][i] +
                             symmetry * g * traces.fluxes[q][i]);
          }
      }
    local.matrix.add(
      1, transposed_product(traces.values, outflows), traces.first);
    local.matrix.add(-symmetry,
                     transposed_product(traces.fluxes, traces.values),
                     traces.first);
    add({entry.part.cell},
        std::move(local),
        condition.kind != Condition::flux,
        false);
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void LinearSystem<dim>::list_boundary();                            \
  template void LinearSystem<dim>::fix_boundary(Unknowns &) const;             \
  template void LinearSystem<dim>::prescribe_values();                         \
  template void LinearSystem<dim>::assemble_boundary();
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
