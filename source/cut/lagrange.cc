#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/cut/lagrange.h>

#include <deal.II/base/quadrature_lib.h>

namespace Interflux::internal
{
  namespace
  {
    /**
     * The @p n polynomials along each axis at a point. The lane of the axis
     * has the slope and the others have the value. So a product over the axes
     * has the gradient in three lanes, and the value in the last.
     */
    template <unsigned int n>
    struct AxisFactors
    {
      [[gnu::always_inline]] AxisFactors(const LagrangeLine &line,
                                         const unsigned int  dim,
                                         const double       *unit)
      {
        // Here a lane is an axis. Products keep their digits next to a node.
        const Lanes t   = {unit[0],
                         dim > 1 ? unit[1] : 0,
                         dim > 2 ? unit[2] : 0,
                           0},
                    one = {1, 1, 1, 1};
        std::array<Four, n> value_before, slope_before;
        Lanes               v = one, s = {};
#pragma GCC unroll 8
        for (unsigned int i = 0; i < n; ++i)
          {
            value_before[i].lanes = v;
            slope_before[i].lanes = s;
            s                     = s * (t - line.nodes[i]) + v;
            v *= t - line.nodes[i];
          }
        v = one;
        s = Lanes{};
#pragma GCC unroll 8
        for (unsigned int k = 1; k <= n; ++k)
          {
            const unsigned int i = n - k;
            const Lanes value    = value_before[i].lanes * v * line.scales[i],
                        slope    = (slope_before[i].lanes * v +
                                 value_before[i].lanes * s) *
                                line.scales[i];
            x[i].lanes = Lanes{slope[0], value[0], value[0], value[0]};
            y[i].lanes = Lanes{value[1], slope[1], value[1], value[1]};
            z[i].lanes = Lanes{value[2], value[2], slope[2], value[2]};
            s          = s * (t - line.nodes[i]) + v;
            v *= t - line.nodes[i];
          }
        if (dim < 2)
          y[0].lanes = one;
        if (dim < 3)
          z[0].lanes = one;
      }

      std::array<Four, n> x, y, z;
    };
  } // namespace

  LagrangeLine::LagrangeLine(const unsigned int degree)
    : size(degree + 1)
  {
    AssertIndexRange(degree, max_nodes_1d);
    const dealii::QGaussLobatto<1> rule(size);
    for (unsigned int i = 0; i < size; ++i)
      nodes[i] = rule.point(i)[0];
    for (unsigned int i = 0; i < size; ++i)
      {
        scales[i] = 1;
        for (unsigned int j = 0; j < size; ++j)
          scales[i] /= j == i ? 1. : nodes[i] - nodes[j];
      }
  }

  INTERFLUX_VECTORIZED void lagrange_shapes(const LagrangeLine &line,
                                            const unsigned int  dim,
                                            const double       *unit,
                                            double             *values,
                                            double             *gradients)
  {
    with_constant<2, max_nodes_1d>(
      line.size, [&](const auto size) __attribute__((always_inline)) {
        constexpr unsigned int n = decltype(size)::value;
        const AxisFactors<n>   factors(line, dim, unit);
        const std::size_t      rows = dim > 1 ? n : 1, layers = dim > 2 ? n : 1,
                          total = n * rows * layers;
        for (std::size_t z = 0, i = 0; z < layers; ++z)
          for (std::size_t y = 0; y < rows; ++y)
            {
              const Lanes rest = factors.y[y].lanes * factors.z[z].lanes;
#pragma GCC unroll 8
              for (unsigned int x = 0; x < n; ++x, ++i)
                {
                  const Lanes shape = factors.x[x].lanes * rest;
                  values[i]         = shape[3];
                  if (gradients == nullptr)
                    continue;
                  gradients[i] = shape[0];
                  if (dim > 1)
                    gradients[total + i] = shape[1];
                  if (dim > 2)
                    gradients[2 * total + i] = shape[2];
                }
            }
      });
  }

  INTERFLUX_VECTORIZED std::array<double, 4>
                       lagrange_sum(const LagrangeLine &line,
                                    const unsigned int  dim,
                                    const double       *unit,
                                    const double       *coefficients)
  {
    Lanes sum = {};
    with_constant<2, max_nodes_1d>(
      line.size, [&](const auto size) __attribute__((always_inline)) {
        constexpr unsigned int n = decltype(size)::value;
        const AxisFactors<n>   factors(line, dim, unit);
        for (unsigned int z = 0; z < (dim > 2 ? n : 1); ++z)
          {
            Lanes layer = {};
            for (unsigned int y = 0; y < (dim > 1 ? n : 1);
                 ++y, coefficients += n)
              {
                Lanes row = coefficients[0] * factors.x[0].lanes;
#pragma GCC unroll 8
                for (unsigned int x = 1; x < n; ++x)
                  row += coefficients[x] * factors.x[x].lanes;
                layer += row * factors.y[y].lanes;
              }
            sum += layer * factors.z[z].lanes;
          }
      });
    return {{sum[0], sum[1], sum[2], sum[3]}};
  }
} // namespace Interflux::internal
