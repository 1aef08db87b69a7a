#include <interflux/internal/recovery/harmonics.h>

#include <cmath>
#include <cstdlib>

namespace Interflux::internal
{
  namespace
  {
    /**
     * Below, R(l, m) is the coefficient of s^m in w^l / l!, where
     * w = z + (x + iy) s / 2 - (x - iy) / (2 s). The gradient of w has the
     * square zero, so all of them are harmonic. Those with m = l lack z, and
     * are the ones of 2D.
     */
    template <int dim>
    struct SolidHarmonic
    {
      int  l, m;
      bool is_imaginary;

      bool exists() const
      {
        return std::abs(m) <= l && (dim == 3 || m == l) &&
               !(m == 0 && is_imaginary);
      }

      /// Its number. The order m must not be negative.
      unsigned int index() const
      {
        return (dim == 3 ? l * l : 0) +
               (m == 0 ? 0 : 2 * m - (is_imaginary ? 0 : 1));
      }

      /// The factor that gives it about the size 1 on the unit sphere.
      double scale() const
      {
        return dim == 3 ?
                 std::sqrt(std::tgamma(l + m + 1) * std::tgamma(l - m + 1)) :
                 std::ldexp(std::tgamma(l + 1), l);
      }
    };

    template <int dim>
    typename Harmonics<dim>::Polynomial describe(const SolidHarmonic<dim> &one)
    {
      typename Harmonics<dim>::Polynomial result;
      result.degree  = one.l;
      const auto add = [&](const int  axis,
                           const int  m,
                           const bool is_imaginary,
                           double     factor) {
        // R(l, -m) is (-1)^m times the conjugate of R(l, m).
        if (m < 0 && !is_imaginary)
          factor = -factor;
        if (const SolidHarmonic<dim> lower{
              one.l - 1, std::abs(m), is_imaginary};
            axis < dim && lower.exists())
          result.derivatives[axis].push_back(
            {lower.index(), factor * one.scale() / lower.scale()});
      };
      add(0, one.m - 1, one.is_imaginary, 0.5);
      add(0, one.m + 1, one.is_imaginary, -0.5);
      for (const int m : {one.m - 1, one.m + 1})
        add(1, m, !one.is_imaginary, one.is_imaginary ? 0.5 : -0.5);
      add(2, one.m, one.is_imaginary, 1);
      return result;
    }
  } // namespace

  template <int dim>
  unsigned int Harmonics<dim>::size_up_to(const unsigned int degree)
  {
    return dim == 3 ? (degree + 1) * (degree + 1) : 2 * degree + 1;
  }

  template <int dim>
  const std::vector<typename Harmonics<dim>::Polynomial> &Harmonics<dim>::all()
  {
    static const auto list = [] {
      std::vector<Polynomial> result;
      for (int l = 0; l < static_cast<int>(patch_degree_limit); ++l)
        for (int m = 0; m <= l; ++m)
          for (const bool is_imaginary : {false, true})
            if (const SolidHarmonic<dim> one{l, m, is_imaginary}; one.exists())
              result.push_back(describe(one));
      return result;
    }();
    return list;
  }

  template class Harmonics<1>;
  template class Harmonics<2>;
  template class Harmonics<3>;
} // namespace Interflux::internal
