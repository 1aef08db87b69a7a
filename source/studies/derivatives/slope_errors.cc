#include <interflux/internal/studies/derivatives/slope_errors.h>

#include <deal.II/base/polynomial.h>

namespace Interflux::internal
{
  namespace
  {
    /// Collective: the energy norm of the Legendre modes of a @p degree along
    /// each axis, but for a constant factor. The polynomials of small parts are
    /// left out, since they are ill determined beyond those. So is an exterior
    /// in a uniform field, whose energy would drown all else.
    template <int dim>
    double mode_norm(const Field<dim>    &u,
                     const Equation<dim> &equation,
                     const unsigned int   degree)
    {
      constexpr double       least_fraction = 0.5;
      const CutGrid<dim>    &grid           = u.grid;
      const unsigned int     n              = u.basis.degree + 1;
      const QGaussLobatto<1> line(n);
      std::vector<double>    weights;
      for (unsigned int i = 0; i < n; ++i)
        weights.push_back(line.weight(i) * Polynomials::Legendre(degree).value(
                                             line.point(i)[0]));

      double energy = 0;
      for (const Part part : grid.owned_parts())
        if (grid.fraction(part) >= least_fraction &&
            !(grid.has_far_field() && grid.is_far(grid.cell_of(part))))
          {
            const CellShape<dim>  &shape  = grid.shape_of(part);
            const MappedPoint<dim> center = shape.map(shape.unit_center());
            const Tensor<2, dim>   metric =
              center.volume * grid.sweep(center.point) *
              transpose(center.covariant) *
              equation.conductivity(first_location(grid, part)) *
              center.covariant;
            for (unsigned int d = 0, stride = 1; d < dim; ++d, stride *= n)
              for (unsigned int block = 0; block < u.basis.size;
                   block += n * stride)
                for (unsigned int first = block; first < block + stride;
                     ++first)
                  {
                    double mode = 0;
                    for (unsigned int i = 0; i < n; ++i)
                      mode += weights[i] *
                              (u[part][first + i * stride] - u[part][first]);
                    energy +=
                      metric[d][d] * u.basis.nodes.weight(first) * mode * mode;
                  }
          }
      return std::sqrt(Utilities::MPI::sum(energy, grid.communicator));
    }

    /// The derivative at fixed points: u̇ - V·grad u.
    template <int dim>
    Field<dim> at_fixed_points(Field<dim>              derivative,
                               const Field<dim>       &u,
                               const Deformation<dim> &deformation)
    {
      for (const Part part : u.grid.owned_parts())
        if (const unsigned int cell = u.grid.cell_of(part);
            deformation.moves(cell))
          {
            const typename Deformation<dim>::InCell velocity(deformation, cell);
            MappedPoint<dim>                        mapped;
            for (unsigned int i = 0; i < u.basis.size; ++i)
              {
                const Point<dim> &unit = u.basis.nodes.point(i);
                u.grid.shape(cell).move(mapped, unit);
                derivative[part][i] -= velocity.at(unit, mapped).velocity *
                                       u.at(part, unit, mapped).gradient;
              }
          }
      return derivative;
    }
  } // namespace

  template <int dim>
  double error_growth(const Field<dim>       &u,
                      const Field<dim>       &derivative,
                      const Equation<dim>    &equation,
                      const Deformation<dim> &deformation,
                      const double            noise)
  {
    constexpr double   exact = 1e-8;
    const unsigned int top   = u.basis.degree;
    const double       size  = mode_norm(u, equation, 1),
                 roughness   = mode_norm(u, equation, top),
                 change      = mode_norm(derivative, equation, 1),
                 least       = size > 0 ? change / size : 0;
    if (roughness > exact * size)
      return std::max(least, mode_norm(derivative, equation, top) / roughness);
    return mode_norm(at_fixed_points(derivative, u, deformation),
                     equation,
                     top) <= noise * change ?
             least :
             HUGE_VAL;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template double error_growth(const Field<dim> &,                             \
                               const Field<dim> &,                             \
                               const Equation<dim> &,                          \
                               const Deformation<dim> &,                       \
                               double);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
