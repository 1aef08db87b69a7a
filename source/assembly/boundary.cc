// The members of LinearSystem that concern the boundary.

#include <interflux/internal/assembly/linear_system.h>
#include <interflux/internal/assembly/variation.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/cut/face_shares.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/problem/conductors.h>

namespace Interflux::internal
{
  template <int dim>
  void LinearSystem<dim>::list_boundary()
  {
    CutQuadrature<dim> quadrature(space.basis.degree);
    collectively(grid.communicator, [&] {
      for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
        for (unsigned int f = 0; f < 2 * dim; ++f)
          {
            if (!grid.cell(c)->at_boundary(f))
              continue;
            const std::vector<FaceShare<dim>> shares =
              grid.is_cut(c) || !grid.geometry.surfaces().empty() ?
                shares_of_wall(grid, c, f, quadrature) :
                std::vector<FaceShare<dim>>(1);

            BoundaryPart entry;
            entry.face           = f;
            entry.id             = grid.cell(c)->face(f)->boundary_id();
            entry.is_whole       = shares.size() == 1;
            entry.is_constrained = grid.cell(c)->has_periodic_neighbor(f);
            if (entry.is_constrained && !entry.is_whole &&
                space.kind == Space::immersed)
              throw InputError(
                "Discretization/Space",
                "The immersed space cannot take an interface that crosses a "
                "periodic boundary. Choose doubled or automatic.");
            for (const FaceShare<dim> &share : shares)
              if (const Part part = grid.part(c, share.pieces[0]);
                  part != no_index)
                {
                  const BoundaryCondition<dim> *condition =
                    given.wall_condition(c, f, share.surface);
                  entry.part    = part;
                  entry.surface = share.surface;
                  entry.has_value =
                    condition != nullptr &&
                    condition->kind == BoundaryCondition<dim>::value;
                  boundary_parts.push_back(entry);
                  if (entry.has_value)
                    anchor(*condition, part);
                }
          }
    });
  }

  template <int dim>
  bool LinearSystem<dim>::has_only_idle_conditions() const
  {
    const bool is_used =
      std::any_of(boundary_parts.begin(),
                  boundary_parts.end(),
                  [&](const BoundaryPart &entry) {
                    return given.problem().boundary.count(entry.id) > 0;
                  });
    return !Utilities::MPI::logical_or(is_used, grid.communicator) &&
           grid.materials.has_void();
  }

  template <int dim>
  void LinearSystem<dim>::fix_boundary(Unknowns &target) const
  {
    DistributedVector marks(target.partitioner);
    for (unsigned int f = 0; f < 2 * dim; ++f)
      {
        const auto on_face =
          TensorBasis<dim>::of_degree(target.nodes.degree).face_nodes(f);
        for (const BoundaryPart &entry : boundary_parts)
          if (entry.face == f && entry.has_value && entry.is_whole)
            for (const unsigned int i : on_face)
              {
                marks.local_element(target.of(entry.part)[i]) = 1;
              }
      }
    sum_and_share(marks);
    target.fix(marks);
  }

  template <int dim>
  void LinearSystem<dim>::prescribe_values()
  {
    // Where faces disagree about a node, it takes their mean.
    DistributedVector counts(numbering.partitioner);
    prescribed.reinit(counts);
    collectively(grid.communicator, [&] {
      for (unsigned int f = 0; f < 2 * dim; ++f)
        {
          const auto on_face = space.basis.face_nodes(f);
          for (BoundaryPart &entry : boundary_parts)
            if (entry.face == f && entry.has_value && entry.is_whole)
              {
                entry.is_constrained = true;
                for (const unsigned int i : on_face)
                  {
                    const unsigned int     index = numbering.of(entry.part)[i];
                    const MappedPoint<dim> at =
                      grid.shape_of(entry.part).map(space.basis.nodes.point(i));
                    const Tensor<1, dim> across =
                      transpose(at.covariant)[f / 2] * (f % 2 == 0 ? -1. : 1.);
                    const RobinData data =
                      condition_at(
                        *given.wall_condition(
                          grid.cell_of(entry.part), f, entry.surface),
                        entry.part,
                        {space.basis.nodes.point(i),
                         at.point,
                         across / across.norm()})
                        .first;
                    prescribed.local_element(index) +=
                      given.scale(entry.part) *
                      checked(data.target, "Boundary/Values", at.point);
                    counts.local_element(index) += 1;
                    // A hanging node can depend on free nodes of a cut face.
                    numbering.expand(index, [&](unsigned int, double) {
                      entry.is_constrained = false;
                    });
                  }
              }
        }
    });
    prescribed.compress(VectorOperation::add);
    counts.compress(VectorOperation::add);
    for (unsigned int i = 0; i < numbering.n_owned(); ++i)
      prescribed.local_element(i) /= std::max(1., counts.local_element(i));
    numbering.complete(prescribed);
  }

  template <int dim>
  void LinearSystem<dim>::assemble_boundary()
  {
    CutQuadrature<dim> quadrature(space.basis.degree);
    n_conditions = 0;
    if (!given.problem().floating.empty())
      boundary_load.assign(load.begin(), load.begin() + numbering.n_local());
    for (BoundaryPart &entry : boundary_parts)
      if (const auto *condition = given.wall_condition(
            grid.cell_of(entry.part), entry.face, entry.surface);
          condition != nullptr && !entry.is_constrained)
        entry.outflow = assemble_condition(
          *condition,
          entry.part,
          wall_rule(grid, entry.part, entry.face, entry.surface, quadrature));

    for (unsigned int k = 0; k < grid.facets().size(); ++k)
      if (const Facet<dim> &facet = grid.facets()[k]; facet.is_skin())
        {
          through_facets[k]                       = {};
          const Side                    side      = facet.solid_side();
          const BoundaryCondition<dim> *condition = given.skin_condition(facet);
          if (condition == nullptr)
            continue;
          const double     sign   = side == inside ? 1 : -1;
          SurfaceRule<dim> points = facet.points_of(side);
          for (SurfacePoint<dim> &q : points)
            q.normal *= sign;
          through_facets[k] = assemble_condition(
            *condition, facet.parts[side], std::move(points), k);
          through_facets[k].constant *= sign;
          for (double &weight : through_facets[k].terms[0].second)
            weight *= sign;
        }
    for (std::size_t i = 0; i < boundary_load.size(); ++i)
      boundary_load[i] = load.local_element(i) - boundary_load[i];
  }

  template <int dim>
  void LinearSystem<dim>::set_floating_values(const std::vector<double> &values)
  {
    given.set_floating_values(values);
    for (std::size_t i = 0; i < boundary_load.size(); ++i)
      load.local_element(i) -= boundary_load[i];
    const bool was_reloading = std::exchange(is_reloading, true);
    prescribe_values();
    collectively(grid.communicator, [&] { assemble_boundary(); });
    is_reloading = was_reloading;
  }

  template <int dim>
  void LinearSystem<dim>::anchor(const BoundaryCondition<dim> &condition,
                                 const Part                    part)
  {
    if (const auto conductor = conductor_of(given.problem(), &condition))
      touches[*conductor * connected.size() + connected.of(part)] = 1;
    else
      loads.anchors[connected.of(part)] += 1;
  }

  template <int dim>
  void LinearSystem<dim>::anchor_through_conductors()
  {
    const auto &conductors = given.problem().floating;
    if (conductors.empty())
      return;
    Utilities::MPI::max(touches, grid.communicator, touches);

    // Each pass carries the anchors across at least one more conductor.
    const std::size_t n = connected.size();
    std::vector<bool> is_tied(conductors.size());
    for (std::size_t pass = 0; pass < conductors.size(); ++pass)
      for (std::size_t k = 0; k < conductors.size(); ++k)
        {
          for (std::size_t c = 0; c < n; ++c)
            is_tied[k] = is_tied[k] || (touches[k * n + c] != 0 && !floats(c));
          for (std::size_t c = 0; c < n && is_tied[k]; ++c)
            loads.anchors[c] += touches[k * n + c];
        }
    for (std::size_t k = 0; k < conductors.size(); ++k)
      if (!is_tied[k])
        throw InputError(
          "Boundary/Floating",
          std::count(
            touches.begin() + k * n, touches.begin() + (k + 1) * n, 1U) == 0 ?
            "The conductor " + quote(conductors[k].name) +
              " touches no material. Check its place, or remove it." :
            "No path through the materials leads from the conductor " +
              quote(conductors[k].name) +
              " to a known value of u, so its own has no level. Hold one "
              "electrode at a value, in Boundary/Values.");
  }

  template <int dim>
  std::pair<RobinData, double>
  LinearSystem<dim>::condition_at(const BoundaryCondition<dim> &condition,
                                  const Part                    part,
                                  const SurfacePoint<dim>      &at,
                                  const unsigned int            facet,
                                  const unsigned int            q) const
  {
    RobinData data =
      given.robin_data(&condition, {part, at.unit, at.point}, at.normal);
    if (given.variation == nullptr)
      return {data, 0};
    const auto [target, excess] = given.variation->condition(
      given.problem(), condition, part, at, facet, q);
    data.target += target;
    return {data, excess};
  }

  template <int dim>
  TotalFlux
  LinearSystem<dim>::assemble_condition(const BoundaryCondition<dim> &condition,
                                        const Part                    part,
                                        SurfaceRule<dim>              points,
                                        const unsigned int            facet)
  {
    using Condition        = BoundaryCondition<dim>;
    points                 = grid.swept(std::move(points));
    const char        *key = key_of(condition);
    const unsigned int n = space.basis.size, component = connected.of(part);

    const Traces traces = terms.traces(part, points, 0);
    // Where nodes cannot carry the value, Nitsche's method does. A cell has dim
    // such faces or its facets, and they take at most half of its energy.
    const double symmetry = condition.kind == Condition::value ? 1 : 0;
    if (!is_reloading)
      penalties.push_back(
        symmetry == 0 ?
          0 :
          std::max(4. * dim, 2. * grid.facets_of(grid.cell_of(part)).size()) *
            std::max(terms.usual_trace_constant(part, points),
                     trace_constant(traces, terms.energy(part))));
    const double penalty = penalties[n_conditions++];
    // In all cases the outflow is v·n = c (u - g) - symmetry n·β grad u, or g.
    LocalSystem local(n,
                      !is_reloading && (condition.kind != Condition::flux ||
                                        is_nonlinear(condition)));
    Matrix      outflows(points.size(), n);
    TotalFlux   outflow{0, {{part, std::vector<double>(n)}}};
    bool        is_anchored = false;
    for (std::size_t q = 0; q < points.size(); ++q)
      {
        const auto &at            = points[q];
        const auto [data, excess] = condition_at(condition, part, at, facet, q);
        const double c =
          symmetry == 0 ?
            checked_sign(data.value_factor, key, at.point) / given.scale(part) :
            penalty;
        const double g = checked(data.target, key, at.point) *
                         (symmetry == 0 ? 1 : given.scale(part));
        const double known       = symmetry == 0 ? -g : excess - c * g;
        const double root_weight = std::sqrt(at.weight);
        is_anchored              = is_anchored || c > 0;
        outflow.constant += known * at.weight;
        loads.gross[component] += std::abs(known) * at.weight;
        for (unsigned int i = 0; i < n; ++i)
          {
            outflows[q][i] =
              c * traces.values[q][i] - symmetry * traces.fluxes[q][i];
            outflow.terms[0].second[i] += root_weight * outflows[q][i];
            local.rhs[traces.first + i] -=
              root_weight * (known * traces.values[q][i] +
                             symmetry * g * traces.fluxes[q][i]);
          }
      }
    if (local.has_matrix())
      {
        local.matrix.add(1, transposed_product(traces.values, outflows));
        local.matrix.add(-symmetry,
                         transposed_product(traces.fluxes, traces.values));
      }
    if (is_anchored)
      anchor(condition, part);
    add({part}, std::move(local), false);
    outflow.unscale(given);
    return outflow;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void LinearSystem<dim>::set_floating_values(                        \
    const std::vector<double> &);                                              \
  template void LinearSystem<dim>::anchor_through_conductors();                \
  template void LinearSystem<dim>::list_boundary();                            \
  template bool LinearSystem<dim>::has_only_idle_conditions() const;           \
  template void LinearSystem<dim>::fix_boundary(Unknowns &) const;             \
  template void LinearSystem<dim>::prescribe_values();                         \
  template void LinearSystem<dim>::assemble_boundary();
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
