#include <interflux/internal/cut/cut_quadrature.h>
#include <interflux/internal/elements/immersed_basis.h>

namespace Interflux::internal
{
  namespace
  {
    /// Nodal values of -div(β grad φ) + q φ, a column for each shape function.
    template <int dim>
    Matrix apply_equation(const TensorBasis<dim>  &basis,
                          const CellShape<dim>    &shape,
                          const Coefficients<dim> &material)
    {
      const unsigned int n   = basis.size;
      const Matrix gradients = basis.gradients_at(basis.nodes.get_points());
      Matrix       result(n, n), flux(n, n), derivative(n, n);
      for (unsigned int d = 0; d < dim; ++d)
        {
          flux.reset(n, n);
          derivative.reset(n, n);
          for (unsigned int i = 0; i < n; ++i)
            {
              const MappedPoint<dim> at = shape.map(basis.nodes.point(i));
              const Tensor<2, dim>   to_flux =
                material.conductivity(at.point) * at.covariant;
              for (unsigned int e = 0; e < dim; ++e)
                for (unsigned int j = 0; j < n; ++j)
                  {
                    flux[i][j] += to_flux[d][e] * gradients[dim * i + e][j];
                    derivative[i][j] +=
                      at.covariant[d][e] * gradients[dim * i + e][j];
                  }
              result[i][i] += d == 0 ? material.reaction(at.point) : 0.;
            }
          result.add(-1, product(derivative, flux));
        }
      return result;
    }

    /// Rows that ask for low × (low side) = high × (high side, 1).
    struct Conditions
    {
      Matrix low, high;
    };

    template <int dim>
    Conditions conditions(const TensorBasis<dim>  &basis,
                          const CellShape<dim>    &shape,
                          const CellLevelSet<dim> &level_set,
                          const Materials<dim>    &materials,
                          const Side               low)
    {
      const unsigned int n    = basis.size;
      const auto         high = Side(1 - low);
      const double       sign = low == outside ? 1 : -1;
      const double       step = shape.size() / basis.degree;

      std::array<Matrix, 2> equation;
      if (basis.degree > 1)
        for (const Side side : both_sides)
          equation[side] = apply_equation(basis, shape, materials[side]);

      Conditions          rows{Matrix(0, n), Matrix(0, n + 1)};
      std::vector<double> values(n);
      Matrix              gradients(dim, n);
      for (const auto &q : gauss_rule<dim>(basis.degree + 1))
        {
          const Point<dim>       unit = level_set.closest_point(shape, q.unit);
          const MappedPoint<dim> at   = shape.map(unit);
          Tensor<1, dim> normal = at.covariant * level_set.jet(unit).gradient;
          normal /= normal.norm();
          basis.evaluate(unit, values.data(), gradients[0]);

          double *l = rows.low.append(2), *h = rows.high.append(2);
          std::copy(values.begin(), values.end(), l);
          std::copy(values.begin(), values.end(), h);
          const ContactLaw<dim> &contact =
            materials.contact({{inside, outside}});
          const Jumps jumps = contact.check(
            contact.unchecked_at({at.point, 0, 0, normal}), at.point);
          h[n] = sign * jumps.solution;

          const double scale =
            step / (normal * materials[low].conductivity(at.point) * normal);
          const Tensor<1, dim> low_flux =
            scale * normal * materials[low].conductivity(at.point) *
            at.covariant;
          const Tensor<1, dim> high_flux =
            scale * normal * materials[high].conductivity(at.point) *
            at.covariant;
          add_transposed(1, gradients, &low_flux[0], l + n);
          add_transposed(1, gradients, &high_flux[0], h + n + 1);
          h[2 * n + 1] = -sign * scale * jumps.source;

          if (basis.degree == 1)
            continue;
          const Point<dim> x = shape.point(q.unit);
          basis.evaluate(q.unit, values.data());
          add_transposed(
            scale * step, equation[low], values.data(), rows.low.append());
          h = rows.high.append();
          add_transposed(scale * step, equation[high], values.data(), h);
          h[n] = scale * step *
                 (materials[low].source(x) - materials[high].source(x));
        }
      return rows;
    }
  } // namespace

  template <int dim>
  ImmersedBasis immersed_basis(const TensorBasis<dim>  &basis,
                               const CellShape<dim>    &shape,
                               const CellLevelSet<dim> &level_set,
                               const Materials<dim>    &materials)
  {
    const unsigned int n = basis.size;
    const Point<dim>   middle =
      shape.point(level_set.closest_point(shape, shape.unit_center()));
    const Side low     = magnitude(materials[inside].conductivity(middle)) <
                         magnitude(materials[outside].conductivity(middle)) ?
                           inside :
                           outside;
    const auto require = [&](const Matrix &solution) {
      if (solution.rows() == 0 ||
          !std::isfinite(dot(
            solution.rows() * solution.columns(), solution[0], solution[0])))
        throw InputError(
          "Discretization/Space",
          "The immersed element does not exist on the cell near " +
            to_text(middle) + ". Use the doubled space.");
      return solution;
    };

    // Both polynomials in terms of the high side's coefficients and a one.
    const Conditions rows = conditions(basis, shape, level_set, materials, low);
    const Matrix     extension = require(least_squares(rows.low, rows.high));
    Matrix           pair(2 * n, n + 1);
    for (unsigned int i = 0; i < n; ++i)
      {
        std::copy_n(extension[i], n + 1, pair[low * n + i]);
        pair[(1 - low) * n + i][i] = 1;
      }

    // Each node takes the value of its own side's polynomial.
    Matrix nodal(n + 1, n + 1), identity(n + 1, n + 1);
    for (unsigned int i = 0; i < n; ++i)
      {
        std::copy_n(
          pair[level_set.side(basis.nodes.point(i)) * n + i], n + 1, nodal[i]);
        identity[i][i] = 1;
      }
    nodal[n][n] = identity[n][n] = 1;
    pair = product(pair, require(least_squares(nodal, identity)));

    ImmersedBasis result{Matrix(2 * n, n), std::vector<double>(2 * n)};
    for (unsigned int i = 0; i < 2 * n; ++i)
      {
        std::copy_n(pair[i], n, result.map[i]);
        result.offset[i] = pair[i][n];
      }
    return result;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template ImmersedBasis immersed_basis(const TensorBasis<dim> &,              \
                                        const CellShape<dim> &,                \
                                        const CellLevelSet<dim> &,             \
                                        const Materials<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
