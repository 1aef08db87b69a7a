#include <interflux/internal/recovery/patch_gram.h>

#include <deal.II/base/utilities.h>

namespace Interflux::internal
{
  namespace
  {
    using Exponent = std::array<unsigned int, 3>;

    unsigned int gap(const unsigned int j, const unsigned int k)
    {
      return std::max(j, k) - std::min(j, k);
    }

    /// Call @p action with each polynomial in the derivative of one along an
    /// @p axis, and its coefficient.
    template <int dim, typename Action>
    void for_derivative(const PatchBasis<dim> &basis,
                        const int              axis,
                        Exponent               exponent,
                        const Action          &action)
    {
      if (axis < 0)
        return action(exponent, 1.);
      // The slope of T_k is 2k (T_k-1 + T_k-3 + ...), with half of T_0.
      const unsigned int k = exponent[axis];
      for (exponent[axis] = 1 - k % 2; exponent[axis] < k; exponent[axis] += 2)
        action(exponent,
               (exponent[axis] == 0 ? 1 : 2) * k * basis.inverse_scale[axis]);
    }
  } // namespace

  template <int dim>
  void PatchGram<dim>::find_moments(PatchBasis<dim>                basis,
                                    const std::vector<Point<dim>> &points,
                                    const std::vector<double>     &weights)
  {
    const std::size_t  size = points.size();
    const unsigned int top  = basis.degree *= 2;
    table.reset(basis, points, 0);
    moments.reset(dealii::Utilities::pow(top + 1, dim - 1), top + 1);
    across_y.resize(size);
    across_x.resize(size);
    for (unsigned int z = 0; z <= (dim > 2 ? top : 0); ++z)
      {
        multiply_entries(size, weights.data(), weights.data(), across_y.data());
        multiply_entries(
          size, across_y.data(), table.factor(2, z), across_y.data());
        for (unsigned int y = 0; y <= (dim > 1 ? top - z : 0); ++y)
          {
            multiply_entries(
              size, across_y.data(), table.factor(1, y), across_x.data());
            add_product(1,
                        top + 1 - y - z,
                        size,
                        table.factor(0, 0),
                        across_x.data(),
                        moments[z * (top + 1) + y]);
          }
      }
  }

  template <int dim>
  Matrix PatchGram<dim>::of_values(const PatchBasis<dim>         &basis,
                                   const std::vector<Point<dim>> &points,
                                   const std::vector<double>     &weights)
  {
    Assert(!basis.is_harmonic && basis.degree > 0, ExcNotImplemented());
    AssertDimension(points.size(), weights.size());
    find_moments(basis, points, weights);

    // Polynomials that differ only along x form a line. Two lines share the
    // means over the other axes.
    const auto       &lines = PatchBasis<dim>::lines(basis.degree);
    const std::size_t width = moments.columns();
    Matrix            gram(basis.size(), basis.size());
    std::array<double, std::size_t(2) * patch_degree_limit> means;
    for (auto a = lines.begin(); a != lines.end(); ++a)
      for (auto b = lines.begin(); b <= a; ++b)
        {
          const double *high     = moments[(a->z + b->z) * width],
                       *low      = moments[gap(a->z, b->z) * width];
          const std::size_t far  = (a->y + b->y) * width,
                            near = gap(a->y, b->y) * width;
          for (unsigned int x = 0; x + 1 < a->size + b->size; ++x)
            means[x] =
              (high[far + x] + high[near + x] + low[far + x] + low[near + x]) /
              8;
          for (unsigned int j = 0; j < a->size; ++j)
            for (unsigned int k = 0; k < b->size; ++k)
              gram[a->index[j]][b->index[k]] = gram[b->index[k]][a->index[j]] =
                means[j + k] + means[gap(j, k)];
        }
    return gram;
  }

  template <int dim>
  Matrix PatchGram<dim>::of_operator(const std::vector<Term>       &terms,
                                     const PatchBasis<dim>         &basis,
                                     const std::vector<Point<dim>> &points,
                                     const std::vector<double>     &weights)
  {
    // Each derivative lowers the degree.
    unsigned int order = 2;
    for (const auto &[axes, factor] : terms)
      if (factor != 0)
        order =
          std::min<unsigned int>(order, int(axes[0] >= 0) + int(axes[1] >= 0));
    PatchBasis<dim> image = basis;
    image.degree          = std::max(basis.degree, order + 1) - order;

    Matrix map(basis.size(), image.size());
    for (const Term &term : terms)
      for (std::size_t k = 0; k < map.rows() && term.factor != 0; ++k)
        for_derivative(basis,
                       term.axes[0],
                       PatchBasis<dim>::exponents()[k],
                       [&](const Exponent &once, const double first) {
                         for_derivative(
                           basis,
                           term.axes[1],
                           once,
                           [&](const Exponent &twice, const double second) {
                             map[k][PatchBasis<dim>::position(twice)] +=
                               term.factor * first * second;
                           });
                       });
    return sparse_product(
      map, transposed(sparse_product(map, of_values(image, points, weights))));
  }

  template class PatchGram<1>;
  template class PatchGram<2>;
  template class PatchGram<3>;
} // namespace Interflux::internal
