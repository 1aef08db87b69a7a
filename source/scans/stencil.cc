#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/stencil.h>

#include <limits>

namespace Interflux::internal::Scans
{
  namespace
  {
    using Links = Stencil::Links;

    /// What the links carry away from the voxel @p i.
    template <typename Number>
    [[gnu::always_inline]] inline Number
    outflow(const Links &g, const Number *u, const Index i)
    {
      const Number own = u[i];
      return (g.x[i - 1] * (own - u[i - 1]) + g.x[i] * (own - u[i + 1]) +
              g.y[i - g.y_step] * (own - u[i - g.y_step])) +
             (g.y[i] * (own - u[i + g.y_step]) +
              g.z[i - g.z_step] * (own - u[i - g.z_step]) +
              g.z[i] * (own - u[i + g.z_step]));
    }

    /// One over the diagonal, or zero for a voxel without links.
    [[gnu::always_inline]] inline float
    inverse_diagonal(const Links &g, const Index i, const float ground)
    {
      const float diagonal = ground + (g.x[i - 1] + g.x[i]) +
                             (g.y[i - g.y_step] + g.y[i]) +
                             (g.z[i - g.z_step] + g.z[i]);
      return static_cast<float>(diagonal > 0) /
             (diagonal + std::numeric_limits<float>::min());
    }

    [[gnu::flatten]] INTERFLUX_VECTORIZED void
    residual_row(const Links   g,
                 const double *load,
                 const double *ambient,
                 const double *u,
                 const double  scale,
                 float        *r)
    {
      const auto fill = [&](const auto &to_ground) {
        if (load == nullptr)
#pragma omp simd
          for (Index i = 0; i < g.n; ++i)
            r[i] = -scale * (outflow(g, u, i) + to_ground(i));
        else
#pragma omp simd
          for (Index i = 0; i < g.n; ++i)
            r[i] = scale * (load[i] - outflow(g, u, i) - to_ground(i));
      };
      if (g.ground == nullptr)
        fill([](Index) { return 0.; });
      else if (ambient == nullptr)
        fill([&](const Index i) { return g.ground[i] * u[i]; });
      else
        fill([&](const Index i) { return g.ground[i] * (u[i] - ambient[i]); });
    }

    INTERFLUX_VECTORIZED void
    rest_row(const Links g, const float *r, const float *z, float *rest)
    {
#pragma omp simd
      for (Index i = 0; i < g.n; ++i)
        rest[i] = r[i] - outflow(g, z, i);
      if (g.ground != nullptr)
#pragma omp simd
        for (Index i = 0; i < g.n; ++i)
          rest[i] -= g.ground[i] * z[i];
    }

    INTERFLUX_VECTORIZED std::array<double, 2>
    squares_row(const Links g, const double *ambient, const double *u)
    {
      double of_drops = 0, of_values = 0;
#pragma omp simd reduction(+ : of_drops, of_values)
      for (Index i = 0; i < g.n; ++i)
        {
          const double x = u[i + 1] - u[i], y = u[i + g.y_step] - u[i],
                       z = u[i + g.z_step] - u[i];
          of_drops += g.x[i] * x * x + g.y[i] * y * y + g.z[i] * z * z;
          of_values += (g.x[i] + g.y[i] + g.z[i]) * u[i] * u[i];
        }
      if (g.ground == nullptr)
        return {of_drops, of_values};

      // Without ambient values, u stands in for them with no weight.
      const double *const ends   = ambient != nullptr ? ambient : u;
      const double        weight = ambient != nullptr ? 1 : 0;
#pragma omp simd reduction(+ : of_drops, of_values)
      for (Index i = 0; i < g.n; ++i)
        {
          const double drop = u[i] - weight * ends[i];
          of_drops += g.ground[i] * drop * drop;
          of_values += g.ground[i] * u[i] * u[i];
        }
      return {of_drops, of_values};
    }

    INTERFLUX_VECTORIZED std::array<double, 5>
    products_row(const Links g, const float *z, const float *p, const float *r)
    {
      // The rows descend, which the processor does not foresee.
      for (Index i = 0; i < g.n; i += 64 / sizeof(float))
        __builtin_prefetch(p + i - g.y_step);
      float z_z = 0, z_p = 0, p_p = 0, z_r = 0, p_r = 0;
#pragma omp simd reduction(+ : z_z, z_p, p_p, z_r, p_r)
      for (Index i = 0; i < g.n; ++i)
        {
          const float zx = z[i + 1] - z[i], zy = z[i + g.y_step] - z[i],
                      zz = z[i + g.z_step] - z[i];
          const float px = p[i + 1] - p[i], py = p[i + g.y_step] - p[i],
                      pz = p[i + g.z_step] - p[i];
          z_z += g.x[i] * zx * zx + g.y[i] * zy * zy + g.z[i] * zz * zz;
          z_p += g.x[i] * zx * px + g.y[i] * zy * py + g.z[i] * zz * pz;
          p_p += g.x[i] * px * px + g.y[i] * py * py + g.z[i] * pz * pz;
          z_r += z[i] * r[i];
          p_r += p[i] * r[i];
        }
      if (g.ground != nullptr)
#pragma omp simd reduction(+ : z_z, z_p, p_p)
        for (Index i = 0; i < g.n; ++i)
          {
            z_z += g.ground[i] * z[i] * z[i];
            z_p += g.ground[i] * z[i] * p[i];
            p_p += g.ground[i] * p[i] * p[i];
          }
      return {z_z, z_p, p_p, z_r, p_r};
    }

    /// Every voxel takes Jacobi's step. Those with a 1 in @p is_later then
    /// answer the steps of the two beside them.
    [[gnu::flatten]] INTERFLUX_VECTORIZED void relax_row(const Links  g,
                                                         const bool   is_first,
                                                         const float *is_later,
                                                         const float *r,
                                                         float       *z,
                                                         float       *steps,
                                                         float       *answers)
    {
      const auto take_all_steps = [&](const auto &ground) {
        const auto take_steps =
          [&](const Index first, const Index count, const auto &inflow) {
#pragma omp simd
            for (Index i = first; i < first + count; ++i)
              {
                const float inverse = inverse_diagonal(g, i, ground(i, 1));
                steps[i]            = (r[i] + inflow(i)) * inverse;
                answers[i]          = is_later[i] * inverse;
              }
          };
        if (is_first)
          return take_steps(0, g.n, [&](const Index i) {
            return g.y[i - g.y_step] * z[i - g.y_step] +
                   g.y[i] * z[i + g.y_step] +
                   g.z[i - g.z_step] * z[i - g.z_step] +
                   g.z[i] * z[i + g.z_step];
          });
        // The rows descend, and memory arrives in time only if the voxels do
        // too.
        const auto inflow = [&](const Index i) {
          return -outflow(g, z, i) - ground(i, z[i]);
        };
        const Index tail = g.n / row_alignment * row_alignment;
        take_steps(tail, g.n - tail, inflow);
        for (Index end = tail; end > 0; end -= row_alignment)
          take_steps(end - row_alignment, row_alignment, inflow);
      };
      // The argument gives the flux into the ground of a voxel that has some
      // value.
      if (g.ground == nullptr)
        take_all_steps([](Index, float) { return 0.f; });
      else
        take_all_steps([&](const Index i, const float value) {
          return g.ground[i] * value;
        });
      steps[-1] = steps[g.n] = 0;
#pragma omp simd
      for (Index i = 0; i < g.n; ++i)
        z[i] += steps[i] + answers[i] * (g.x[i - 1] * steps[i - 1] +
                                         g.x[i] * steps[i + 1]);
    }
  } // namespace

  Stencil::Stencil(const Network &network, const Row &row)
    : links{&network.links(0)[row.start],
            &network.links(1)[row.start],
            &network.links(2)[row.start],
            network.ground.empty() ? nullptr : &network.ground[row.start],
            network.slab.grid.extent[0],
            network.slab.stride[1],
            network.slab.stride[2]}
  {}

  void Stencil::residual(const double *load,
                         const double *ambient,
                         const double *u,
                         const double  scale,
                         float        *r) const
  {
    residual_row(links, load, ambient, u, scale, r);
  }

  void Stencil::residual(const float *r, const float *z, float *rest) const
  {
    rest_row(links, r, z, rest);
  }

  std::array<double, 2> Stencil::squares(const double *ambient,
                                         const double *u) const
  {
    return squares_row(links, ambient, u);
  }

  std::array<double, 5>
  Stencil::products(const float *z, const float *p, const float *r) const
  {
    return products_row(links, z, p, r);
  }

  void Stencil::relax(const bool is_first, const float *r, float *z) const
  {
    thread_local LargeArray<float> parities, steps, answers;
    if (static_cast<Index>(steps.size()) < links.n + 2 * Slab::halo)
      {
        for (LargeArray<float> *row : {&parities, &steps, &answers})
          *row = LargeArray<float>::unset(links.n + 2 * Slab::halo);
        for (std::size_t i = 0; i < parities.size(); ++i)
          parities[i] = i % 2;
      }
    relax_row(links,
              is_first,
              &parities[Slab::halo + (is_first ? 0 : 1)],
              r,
              z,
              &steps[Slab::halo],
              &answers[Slab::halo]);
  }
} // namespace Interflux::internal::Scans
