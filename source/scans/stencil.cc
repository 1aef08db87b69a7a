#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/stencil.h>

#include <algorithm>
#include <limits>

namespace Interflux::internal::Scans
{
  namespace
  {
    using Links = Stencil::Links;

    /// Entry @p i of A u, with each link's flux as a `Term`, added up as a
    /// `Sum`.
    template <typename Term, typename Sum = Term, typename Number>
    [[gnu::always_inline]] inline Sum
    outflow(const Links &g, const Number *u, const Index i)
    {
      const Term own = u[i];
      return (Sum(g.x[i - 1] * (own - u[i - 1])) +
              Sum(g.x[i] * (own - u[i + 1]))) +
             (Sum(g.y[i - g.y_step] * (own - u[i - g.y_step])) +
              Sum(g.y[i] * (own - u[i + g.y_step]))) +
             (Sum(g.z[i - g.z_step] * (own - u[i - g.z_step])) +
              Sum(g.z[i] * (own - u[i + g.z_step])));
    }

    /// One over the diagonal. It is finite for a voxel without links, whose
    /// residual is zero.
    [[gnu::always_inline]] inline float inverse_diagonal(const Links &g,
                                                         const Index  i)
    {
      return 1 /
             ((g.x[i - 1] + g.x[i]) + (g.y[i - g.y_step] + g.y[i]) +
              (g.z[i - g.z_step] + g.z[i]) + std::numeric_limits<float>::min());
    }

    INTERFLUX_VECTORIZED double
    apply_row(const Links g, const float *p, double *product)
    {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (Index i = 0; i < g.n; ++i)
        {
          product[i] = outflow<double>(g, p, i);
          sum += p[i] * product[i];
        }
      return sum;
    }

    INTERFLUX_VECTORIZED void residual_row(const Links   g,
                                           const double *r,
                                           const float  *z,
                                           double       *residual)
    {
#pragma omp      simd
      for (Index i = 0; i < g.n; ++i)
        residual[i] = r[i] - outflow<float, double>(g, z, i);
    }

    INTERFLUX_VECTORIZED void
    subtract_row(const Links g, const double *u, double *r)
    {
#pragma omp simd
      for (Index i = 0; i < g.n; ++i)
        r[i] -= outflow<double>(g, u, i);
    }

    INTERFLUX_VECTORIZED double dissipation_row(const Links g, const double *u)
    {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (Index i = 0; i < g.n; ++i)
        {
          const double x = u[i + 1] - u[i], y = u[i + g.y_step] - u[i],
                       z = u[i + g.z_step] - u[i];
          sum += g.x[i] * x * x + g.y[i] * y * y + g.z[i] * z * z;
        }
      return sum;
    }

    INTERFLUX_VECTORIZED void
    start_row(const Links g, const int first, const double *r, float *z)
    {
#pragma omp      simd
      for (int i = 0; i < static_cast<int>(g.n); ++i)
        z[i] = static_cast<float>((i ^ first ^ 1) & 1) *
               static_cast<float>(r[i]) * inverse_diagonal(g, i);
    }

    /// It is faster to compute both colours in vectors and to keep one.
    INTERFLUX_VECTORIZED void
    relax_row(const Links g, const Index first, const double *r, float *z)
    {
      constexpr Index batch = 512;
      float           relaxed[batch];
      for (Index start = 0; start < g.n; start += batch)
        {
          const Index end = std::min(start + batch, g.n);
#pragma omp simd
          for (Index i = start; i < end; ++i)
            relaxed[i - start] =
              z[i] + (static_cast<float>(r[i]) - outflow<float>(g, z, i)) *
                       inverse_diagonal(g, i);
#pragma GCC unroll 4
          for (Index i = start + first; i < end; i += 2)
            z[i] = relaxed[i - start];
        }
    }
  } // namespace

  Stencil::Stencil(const Network &network, const Row &row)
    : links{&network.links(0)[row.start],
            &network.links(1)[row.start],
            &network.links(2)[row.start],
            network.slab.grid.extent[0],
            network.slab.stride[1],
            network.slab.stride[2]}
    , parity((row.y + row.z) % 2)
  {}

  double Stencil::apply(const float *p, double *product) const
  {
    return apply_row(links, p, product);
  }

  void
  Stencil::residual(const double *r, const float *z, double *residual) const
  {
    residual_row(links, r, z, residual);
  }

  void Stencil::subtract_product(const double *u, double *r) const
  {
    subtract_row(links, u, r);
  }

  double Stencil::dissipation(const double *u) const
  {
    return dissipation_row(links, u);
  }

  void Stencil::start_relaxation(const double *r, float *z) const
  {
    start_row(links, parity, r, z);
  }

  void
  Stencil::relax(const unsigned int colour, const double *r, float *z) const
  {
    relax_row(links, parity ^ colour, r, z);
  }
} // namespace Interflux::internal::Scans
