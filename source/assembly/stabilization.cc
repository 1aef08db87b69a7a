#include <interflux/internal/assembly/stabilization.h>

#include <deal.II/base/polynomial.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /**
     * The sum of the squares of a polynomial's Legendre coefficients. Each has
     * the @p weight that its degrees along the axes give it.
     */
    template <int dim, typename Weight>
    Matrix modal_form(const TensorBasis<dim> &basis, const Weight &weight)
    {
      const auto legendre =
        Polynomials::Legendre::generate_complete_basis(basis.degree);
      const auto rule = gauss_rule<dim>(basis.degree + 1);

      Matrix modes(basis.size, basis.size);
      for (unsigned int k = 0; k < basis.size; ++k)
        {
          std::array<unsigned int, dim> degrees{};
          for (unsigned int d = 0, rest = k; d < dim;
               ++d, rest /= basis.degree + 1)
            degrees[d] = rest % (basis.degree + 1);
          const double root = std::sqrt(weight(degrees));
          for (unsigned int q = 0; q < basis.size; ++q)
            {
              modes[k][q] = root * rule[q].weight;
              for (unsigned int d = 0; d < dim; ++d)
                modes[k][q] *= legendre[degrees[d]].value(rule[q].unit[d]);
            }
        }
      Matrix form(basis.size, basis.size);
      add_gram(1, product(modes, basis.values_at(points_of(rule))), form);
      return form;
    }

    template <int dim>
    double thickness_of(const Rule<dim> &rule, const unsigned int axis)
    {
      double from_lower = 0, from_upper = 0;
      for (const auto &q : rule)
        {
          from_lower = std::max(from_lower, q.unit[axis]);
          from_upper = std::max(from_upper, 1 - q.unit[axis]);
        }
      return std::min(from_lower, from_upper);
    }
  } // namespace

  template <int dim>
  Stabilization<dim>::Stabilization(const TensorBasis<dim> &basis)
  {
    // A smooth solution has less of a mode the higher its degree. A smaller
    // floor loses positive pivots at degree 4 in 3D. Larger weights show in
    // flux errors near 1e-9.
    graded = modal_form(basis, [](const auto &degrees) {
      const double floor = 1e-10, growth = 10., ceiling = 1e-3;
      const double total = std::accumulate(degrees.begin(), degrees.end(), 0.);
      return total < 2 ?
               0. :
               std::pow(total, 4) *
                 std::min(ceiling, floor * std::pow(growth, total - 2));
    });
    even   = modal_form(basis, [](const auto &degrees) {
      return std::accumulate(degrees.begin(), degrees.end(), 0U) < 2 ? 0. : 1.;
    });
    for (unsigned int d = 0; d < dim; ++d)
      for (unsigned int kept = 1; kept < basis.degree; ++kept)
        above[d].push_back(modal_form(basis, [=](const auto &degrees) {
          return degrees[d] > kept ? 1. : 0.;
        }));
  }

  template <int dim>
  void Stabilization<dim>::add(const double     scale,
                               const Rule<dim> &rule,
                               Matrix          &matrix) const
  {
    matrix.add(scale, graded);

    // Across a film, that form alone decides the higher modes. Its uneven
    // weights make multigrid slow to find them, so they are suppressed
    // outright.
    for (unsigned int d = 0; d < dim; ++d)
      {
        const double thickness = thickness_of(rule, d);
        for (unsigned int kept = 1; kept <= above[d].size(); ++kept)
          if (std::pow(thickness, kept) < 2e-5)
            {
              matrix.add(scale, above[d][kept - 1]);
              break;
            }
      }
  }

  template class Stabilization<1>;
  template class Stabilization<2>;
  template class Stabilization<3>;
} // namespace Interflux::internal
