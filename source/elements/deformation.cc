#include <interflux/internal/elements/deformation.h>

namespace Interflux::internal
{
  template <int dim>
  Deformation<dim>::Deformation(const FunctionSpace<dim>          &space,
                                std::array<DistributedVector, dim> components)
    : slips(space.grid.facets().size())
    , space(&space)
    , is_moving(space.grid.n_cells())
  {
    const Nodes &nodes = space.nodes;
    for (unsigned int d = 0; d < dim; ++d)
      {
        components[d].update_ghost_values();
        nodal[d].assign(components[d].begin(),
                        components[d].begin() + nodes.n_local());
        nodes.hanging_and_periodic.distribute(nodal[d].data());
        for (unsigned int c = 0; c < is_moving.size(); ++c)
          is_moving[c] =
            is_moving[c] ||
            std::any_of(nodes.of_cell(c),
                        nodes.of_cell(c) + nodes.per_cell,
                        [&](const unsigned int i) { return nodal[d][i] != 0; });
      }
  }

  template <int dim>
  Deformation<dim>::InCell::InCell(const Deformation &whole,
                                   const unsigned int cell)
    : space(*whole.space)
  {
    for (unsigned int d = 0; d < dim && whole.moves(cell); ++d)
      for (unsigned int i = 0; i < space.basis.size; ++i)
        values.push_back(whole.nodal[d][space.nodes.of_cell(cell)[i]]);
  }

  template <int dim>
  Motion<dim> Deformation<dim>::InCell::at(const Point<dim>       &unit,
                                           const MappedPoint<dim> &mapped) const
  {
    Motion<dim> motion;
    if (values.empty())
      return motion;
    for (unsigned int d = 0; d < dim; ++d)
      {
        const Jet<dim> jet =
          space.basis.interpolate(&values[d * space.basis.size], unit);
        motion.velocity[d] = jet.value;
        motion.gradient[d] = mapped.covariant * jet.gradient;
      }
    motion.dilation = trace(motion.gradient);
    // A ring about the axis also grows with its radius.
    if (const double radius = mapped.point[0]; space.grid.is_axial)
      motion.dilation +=
        radius > 0 ? motion.velocity[0] / radius : motion.gradient[0][0];
    return motion;
  }

  template <int dim>
  Motion<dim> Deformation<dim>::at(const Part        part,
                                   const Point<dim> &unit) const
  {
    const unsigned int cell = space->grid.cell_of(part);
    return moves(cell) ?
             InCell(*this, cell).at(unit, space->grid.shape(cell).map(unit)) :
             Motion<dim>();
  }

  template <int dim>
  SurfaceMotion<dim>
  Deformation<dim>::on_facet(const unsigned int       facet,
                             const SurfacePoint<dim> &q) const
  {
    const unsigned int cell = space->grid.facets()[facet].cell;
    SurfaceMotion<dim> motion;
    if (moves(cell))
      motion = InCell(*this, cell)
                 .at(q.unit, space->grid.shape(cell).map(q.unit))
                 .of_surface(q.normal);
    if (slips[facet])
      {
        const auto [slip, turn] = slip_at(facet, q, motion.velocity);
        motion                  = {motion.velocity + slip,
                                   turn,
                                   slip,
                                   turn - motion.turn,
                                   motion.stretch};
      }
    return motion;
  }

  template class Deformation<1>;
  template class Deformation<2>;
  template class Deformation<3>;
} // namespace Interflux::internal
