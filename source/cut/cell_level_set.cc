#include <interflux/geometry/level_set_vector.h>
#include <interflux/internal/cut/cell_level_set.h>

#include <deal.II/grid/tria_accessor.h>

namespace Interflux::internal
{
  namespace
  {
    /// Matrices from 1D nodal values to coefficients in other bases.
    struct Conversions
    {
      explicit Conversions(const unsigned int degree)
      {
        const unsigned int n = degree + 1;
        Matrix powers(n, n), bernsteins(n, n), chebyshevs(n, n), identity(n, n);
        for (unsigned int i = 0; i < n; ++i)
          {
            const double x =
              TensorBasis<1>::of_degree(degree).nodes.point(i)[0];
            double binomial = 1;
            for (unsigned int k = 0; k < n; ++k)
              {
                powers[i][k]     = std::pow(2 * x - 1, k);
                chebyshevs[i][k] = std::cos(k * std::acos(2 * x - 1));
                bernsteins[i][k] =
                  binomial * std::pow(x, k) * std::pow(1 - x, degree - k);
                binomial *= (degree - k) / (k + 1.);
              }
            identity[i][i] = 1;
          }
        monomial  = least_squares(powers, identity);
        bernstein = least_squares(bernsteins, identity);
        chebyshev = least_squares(chebyshevs, identity);
        nodal     = bernsteins;
      }

      static const Conversions &of_degree(const unsigned int degree)
      {
        static const std::vector<Conversions> all = [] {
          std::vector<Conversions> list;
          for (unsigned int k = 1; k < max_nodes_1d; ++k)
            list.emplace_back(k);
          return list;
        }();
        return all.at(degree - 1);
      }

      Matrix monomial, bernstein, chebyshev;
      Matrix nodal; ///< The inverse of `bernstein`.
    };

    /// Apply a 1D matrix along every axis.
    template <int dim>
    std::vector<double> convert(const Matrix       &matrix,
                                std::vector<double> values)
    {
      for (unsigned int d = 0; d < dim; ++d)
        apply_along_axis(matrix, values);
      return values;
    }

    /**
     * Horner's scheme along the first @p axes axes. Entry i + (order + 1) j +
     * ... of the result is a Taylor coefficient of orders i, j, ...
     */
    template <int axes, unsigned int order>
    std::array<double, Utilities::pow(order + 1, axes)>
    horner(const double *coefficients, const unsigned int n, const double *t)
    {
      std::array<double, Utilities::pow(order + 1, axes)> result{};
      if constexpr (axes == 0)
        result[0] = *coefficients;
      else
        {
          constexpr unsigned int inner  = Utilities::pow(order + 1, axes - 1);
          const unsigned int     stride = axes == 1 ? 1 : axes == 2 ? n : n * n;
          for (unsigned int k = n; k-- > 0;)
            {
              const auto next =
                horner<axes - 1, order>(coefficients + k * stride, n, t);
              for (unsigned int i = result.size(); i-- > inner;)
                result[i] = result[i] * t[axes - 1] + result[i - inner];
              for (unsigned int i = 0; i < inner; ++i)
                result[i] = result[i] * t[axes - 1] + next[i];
            }
        }
      return result;
    }
  } // namespace

  Bernstein interpolant(const unsigned int  dim,
                        const unsigned int  degree,
                        std::vector<double> values)
  {
    for (unsigned int d = 0; d < dim; ++d)
      apply_along_axis(Conversions::of_degree(degree).bernstein, values);
    return {dim, degree + 1, values};
  }

  template <int dim>
  void LevelSetOnCell<dim>::values(const std::vector<Point<dim>> &units,
                                   std::vector<double>           &result) const
  {
    result.resize(units.size());
    if (const auto *vector =
          dynamic_cast<const LevelSetVector<dim> *>(level_set.function.get()))
      result = vector->cell_values(cell, units);
    else
      for (std::size_t q = 0; q < units.size(); ++q)
        result[q] = level_set.value(shape.point(units[q]));
    for (std::size_t q = 0; q < units.size(); ++q)
      if (!std::isfinite(result[q]))
        checked(result[q], level_set.key.c_str(), shape.point(units[q]));
  }

  template <int dim>
  double LevelSetOnCell<dim>::value(const Point<dim> &unit) const
  {
    std::vector<double> result;
    values({unit}, result);
    return result[0];
  }

  template <int dim>
  CellLevelSet<dim>::CellLevelSet(const LevelSetOnCell<dim> &source,
                                  const unsigned int         degree,
                                  const double               cells_across,
                                  const double               snap)
    : n(degree + 1)
  {
    const auto         &basis = TensorBasis<dim>::of_degree(degree);
    std::vector<double> values;
    source.values(basis.nodes.get_points(), values);
    const auto [lowest, highest] =
      std::minmax_element(values.begin(), values.end());
    if (*highest > *lowest)
      range = *highest - *lowest;
    for (double &value : values)
      value /= range;

    // The two highest degrees count, since symmetry can cancel one.
    const Conversions &conversions = Conversions::of_degree(degree);
    const auto         chebyshev = convert<dim>(conversions.chebyshev, values);
    for (unsigned int i = 0; i < basis.size; ++i)
      for (unsigned int d = 0, rest = i; d < dim; ++d, rest /= n)
        if (rest % n + 1 >= degree)
          {
            highest_terms += std::abs(chebyshev[i]);
            break;
          }

    // A neighbour with another scale must see the same face as special, so the
    // test is wider than that for dividing.
    const double shift = 1.3e-12 * cells_across;
    bernstein          = interpolant(dim, degree, values);
    for (unsigned int f = 0; f < 2 * dim && bernstein.size() > 0; ++f)
      if (const auto on_face =
            [&] { return bernstein.at(f / 2, f % 2).size(); };
          on_face() < std::max(10 * snap, shift / 2))
        {
          vanishing |= 1U << f;
          for (unsigned int order = 0; order < degree && on_face() < snap;
               ++order)
            {
              bernstein.deflate(f);
              values =
                convert<dim>(conversions.nodal, bernstein.coefficients());
            }
        }

    for (double &value : values)
      value += shift;
    bernstein = interpolant(dim, degree, values);
    monomials = convert<dim>(conversions.monomial, values);
  }

  template <int dim>
  template <unsigned int order>
  auto CellLevelSet<dim>::derivatives(const Point<dim> &unit) const
  {
    std::array<double, dim> t;
    for (unsigned int d = 0; d < dim; ++d)
      t[d] = 2 * unit[d] - 1;
    return horner<dim, order>(monomials.data(), n, t.data());
  }

  template <int dim>
  double CellLevelSet<dim>::value(const Point<dim> &unit) const
  {
    return derivatives<0>(unit)[0];
  }

  template <int dim>
  Jet<dim> CellLevelSet<dim>::jet(const Point<dim> &unit) const
  {
    const auto taylor = derivatives<1>(unit);
    Jet<dim>   result;
    result.value = taylor[0];
    for (unsigned int d = 0; d < dim; ++d)
      result.gradient[d] = 2 * taylor[1U << d];
    return result;
  }

  template <int dim>
  SymmetricTensor<2, dim>
  CellLevelSet<dim>::hessian(const Point<dim> &unit) const
  {
    const auto              taylor = derivatives<2>(unit);
    SymmetricTensor<2, dim> result;
    for (unsigned int i = 0, stride_i = 1; i < dim; ++i, stride_i *= 3)
      for (unsigned int j = 0, stride_j = 1; j <= i; ++j, stride_j *= 3)
        result[i][j] = (i == j ? 8 : 4) * taylor[stride_i + stride_j];
    return result;
  }

  template <int dim>
  Point<dim> CellLevelSet<dim>::closest_point(const CellShape<dim> &shape,
                                              const Point<dim>     &unit) const
  {
    const Tensor<2, dim> covariant = shape.map(clamped(unit)).covariant;
    const Tensor<2, dim> metric    = transpose(covariant) * covariant;
    Point<dim>           x         = unit;
    for (unsigned int step = 0; step < 30; ++step)
      {
        // The first steps start again from the given point, which makes the
        // offset normal. The rest only settle on the contour.
        const Jet<dim>       at        = jet(x);
        const Tensor<1, dim> direction = metric * at.gradient;
        const Point<dim>     from      = step < 6 ? unit : x;
        if (!(direction * at.gradient > 0))
          break;
        const Tensor<1, dim> update =
          from - x -
          direction *
            ((at.value + at.gradient * (from - x)) / (direction * at.gradient));
        x += update / std::max(1., update.norm());
        if (update.norm() < 1e-13)
          break;
      }
    return x;
  }

  template struct LevelSetOnCell<1>;
  template struct LevelSetOnCell<2>;
  template struct LevelSetOnCell<3>;
  template class CellLevelSet<1>;
  template class CellLevelSet<2>;
  template class CellLevelSet<3>;
} // namespace Interflux::internal
