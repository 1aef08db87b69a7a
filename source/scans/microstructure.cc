#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/microstructure.h>
#include <interflux/internal/scans/selection.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>

namespace Interflux::internal::Scans
{
  namespace
  {
    /**
     * The Gaussian's width in voxels. It damps the staircase's finest ripple,
     * of two voxels' wavelength, twelvefold, and its tails fit in the halo.
     */
    constexpr double blur_width = 0.8;

    /// 1 / (√2 - 1). At a curved step G² errs by √2 times as much as G.
    constexpr float sharpening = 2.41421356;

    /// The margin of a voxel that the blur would give to another material.
    constexpr float least_margin = 0.01;

    using Kernel = std::array<float, Slab::halo + 1>;

    Kernel gaussian()
    {
      Kernel kernel;
      for (Index i = 0; i <= Slab::halo; ++i)
        kernel[i] = std::exp(-0.5 * i * i / (blur_width * blur_width));
      const float sum = kernel[0] + 2 * (kernel[1] + kernel[2]);
      for (float &weight : kernel)
        weight /= sum;
      return kernel;
    }

    INTERFLUX_VECTORIZED void convolve(const Kernel kernel,
                                       const Index  n,
                                       const Index  step,
                                       const float *in,
                                       float       *out)
    {
#pragma omp simd
      for (Index i = 0; i < n; ++i)
        out[i] = kernel[0] * in[i] + kernel[1] * (in[i - step] + in[i + step]) +
                 kernel[2] * (in[i - 2 * step] + in[i + 2 * step]);
    }

    INTERFLUX_VECTORIZED unsigned int count_equal(
      const Index n, const MaterialIndex *materials, const MaterialIndex wanted)
    {
      unsigned int count = 0;
#pragma omp simd reduction(+ : count)
      for (Index i = 0; i < n; ++i)
        count += materials[i] == wanted;
      return count;
    }

    INTERFLUX_VECTORIZED unsigned int
    count_changes(const Index n, const MaterialIndex *m, const Index step)
    {
      unsigned int count = 0;
#pragma omp simd reduction(+ : count)
      for (Index i = 0; i < n; ++i)
        count += m[i] != m[i + step];
      return count;
    }

    /**
     * Enter the sharpened share of the material @p wanted in a row's margins,
     * or among its @p rivals where the voxel is of another. Without rivals
     * there are two materials, whose shares add up to one.
     */
    INTERFLUX_VECTORIZED void enter_shares(const Index          n,
                                           const MaterialIndex *m,
                                           const MaterialIndex  wanted,
                                           const float         *once,
                                           const float         *twice,
                                           float               *margins,
                                           float               *rivals)
    {
      const auto share = [=](const Index i) {
        return once[i] + sharpening * (once[i] - twice[i]);
      };
      if (rivals == nullptr)
#pragma omp simd
        for (Index i = 0; i < n; ++i)
          margins[i] = (m[i] == wanted ? 1.f : -1.f) * (2 * share(i) - 1);
      else
#pragma omp simd
        for (Index i = 0; i < n; ++i)
          {
            const float is_own = m[i] == wanted, rival = rivals[i],
                        other = (1 - is_own) * share(i);
            margins[i] += is_own * share(i);
            rivals[i] = other > rival ? other : rival;
          }
    }

    /// Take the @p rivals, if there are any, off the margins of a row.
    INTERFLUX_VECTORIZED void
    keep_leads(const Index n, const float *rivals, float *margins)
    {
      if (rivals != nullptr)
#pragma omp simd
        for (Index i = 0; i < n; ++i)
          margins[i] -= rivals[i];
#pragma omp simd
      for (Index i = 0; i < n; ++i)
        margins[i] = margins[i] > least_margin ? margins[i] : least_margin;
    }

    /// Blur @p in, layer by layer so that only one pass leaves the cache.
    void blur(const Slab &slab, LargeArray<float> &in, LargeArray<float> &out)
    {
      slab.update_halo(in, Slab::Beyond::mirror, Slab::halo);
      const Kernel       kernel = gaussian();
      const unsigned int last   = slab.split_axis;
      const Index        n      = slab.stride[last];
      for_ranges(
        slab.end[last] - slab.begin[last],
        4,
        [&](const Index first, const Index end) {
          std::vector<float> scratch(2 * n);
          for (Index layer = first + Slab::halo; layer < end + Slab::halo;
               ++layer)
            {
              float *from = scratch.data(), *to = from + n;
              convolve(kernel, n, n, &in[layer * n], from);
              for (unsigned int axis = last; axis-- > 0; std::swap(from, to))
                {
                  const Index rim = Slab::halo * slab.stride[axis];
                  convolve(kernel,
                           n - 2 * rim,
                           slab.stride[axis],
                           from + rim,
                           (axis == 0 ? &out[layer * n] : to) + rim);
                }
            }
        });
    }
  } // namespace

  Microstructure::Microstructure(const Slab               &slab,
                                 LargeArray<MaterialIndex> owned_materials,
                                 const unsigned int        n_materials)
    : slab(slab)
    , materials(std::move(owned_materials))
    , counts(n_materials)
  {
    const Vector3 &h = slab.grid.spacing;
    for (unsigned int d = 0; d < slab.grid.dim; ++d)
      per_edge[d] =
        *std::min_element(h.begin(), h.begin() + slab.grid.dim) / h[d];
    slab.update_halo(materials, Slab::Beyond::mirror, Slab::halo);
    for (unsigned int m = 0; m < n_materials; ++m)
      counts[m] = slab.sum_rows<1>([&](const Row &row) {
        return std::array<double, 1>{
          1. * count_equal(slab.grid.extent[0], &materials[row.start], m)};
      })[0];
    assert(std::accumulate(counts.begin(), counts.end(), 0.) ==
           slab.grid.n_voxels());
    // Each row has the facets after its voxels. A mirrored halo adds none.
    facet_count = slab.sum_rows<1>([&](const Row &row) {
      double count = 0;
      for (unsigned int d = 0; d < slab.grid.dim; ++d)
        count += count_changes(
          slab.grid.extent[0], &materials[row.start], slab.stride[d]);
      return std::array{count};
    })[0];
  }

  void Microstructure::smooth()
  {
    std::vector<MaterialIndex> present;
    for (unsigned int m = 0; m < counts.size(); ++m)
      if (counts[m] > 0)
        present.push_back(m);
    // The blurred indicators add up to one, so the second of two is known.
    const bool is_binary = present.size() <= 2;
    if (is_binary)
      present.resize(1);

    const Index n = slab.grid.extent[0];
    margins       = LargeArray<float>(slab.size());
    LargeArray<float> once(slab.size()), twice(slab.size()),
      rival(is_binary ? 0 : slab.size());
    const auto rivals_in = [&](const Row &row) {
      return is_binary ? nullptr : &rival[row.start];
    };
    for (const MaterialIndex m : present)
      {
        slab.for_rows([&, m, n](const Row &row) {
#pragma omp simd
          for (Index i = row.start; i < row.start + n; ++i)
            twice[i] = materials[i] == m;
        });
        blur(slab, twice, once);
        blur(slab, once, twice);
        slab.for_rows([&, m, n](const Row &row) {
          const Index i = row.start;
          enter_shares(n,
                       &materials[i],
                       m,
                       &once[i],
                       &twice[i],
                       &margins[i],
                       rivals_in(row));
        });
      }
    slab.for_rows([&](const Row &row) {
      keep_leads(n, rivals_in(row), &margins[row.start]);
    });
    slab.update_halo(margins, Slab::Beyond::mirror, Slab::halo);
    keep_thin_features(std::move(once));
  }

  /**
   * The blur wears away what is one voxel thick. Such a voxel gets the margin
   * of the neighbours on either side, which puts the interface on its faces.
   */
  void Microstructure::keep_thin_features(LargeArray<float> raised)
  {
    slab.for_rows([&](const Row &row) {
      const Index          n   = slab.grid.extent[0];
      const MaterialIndex *m   = &materials[row.start];
      const float         *in  = &margins[row.start];
      float               *out = &raised[row.start];
      std::copy_n(in, n, out);
      for (unsigned int axis = 0; axis < slab.grid.dim; ++axis)
        {
          const Index step = slab.stride[axis];
          for_selected(
            n,
            [=](const Index i) {
              return (m[i - step] != m[i]) & (m[i + step] != m[i]);
            },
            [=](const Index i) {
              out[i] = std::max(out[i], (in[i - step] + in[i + step]) / 2);
            });
        }
    });
    margins = std::move(raised);
    slab.update_halo(margins, Slab::Beyond::mirror, Slab::halo);
  }

  void Microstructure::follow_contour(LargeArray<float> greys)
  {
    is_grey           = true;
    margins           = std::move(greys);
    const Index  n    = slab.grid.extent[0];
    const double mean = slab.sum_rows<1>([&](const Row &row) {
      double sum = 0;
      for (Index i = row.start; i < row.start + n; ++i)
        sum += std::abs(margins[i]);
      return std::array{sum};
    })[0] / slab.grid.n_voxels();
    // Margins are of order one, and positive even on the threshold itself.
    const float scale = mean > 0 ? 1 / mean : 1;
    slab.for_rows([&](const Row &row) {
      for (Index i = row.start; i < row.start + n; ++i)
        margins[i] = std::max(scale * std::abs(margins[i]), 1e-6f);
    });
    slab.update_halo(margins, Slab::Beyond::mirror, Slab::halo);
  }

  Float4 Microstructure::wide_descent(const Index        voxel,
                                      const unsigned int axis,
                                      const float        cut) const
  {
    const unsigned int  first = (axis + 1) % 3, second = (axis + 2) % 3;
    const MaterialIndex own = materials[voxel];
    // Each of four layers across the axis has a sum over nine voxels, and two
    // differences between its sides.
    std::array<Float4, 4> layers = {};
    for (Index k = 0; k < 4; ++k)
#pragma GCC unroll 3
      for (Index i = -1; i < 2; ++i)
#pragma GCC unroll 3
        for (Index j = -1; j < 2; ++j)
          layers[k] +=
            Float4{1, float(i), float(j), 0} *
            level_set(voxel + (k - 1) * slab.stride[axis] +
                        i * slab.stride[first] + j * slab.stride[second],
                      own);
    const Float4 sides =
      (1 - cut) * layers[0] + layers[1] + layers[2] + cut * layers[3];
    Float4 slope = {};
    slope[axis]  = (1 - cut) * (layers[2][0] - layers[0][0]) +
                  cut * (layers[3][0] - layers[1][0]);
    slope[first]  = sides[1];
    slope[second] = sides[2];
    return slope / -18;
  }

  Crossing Microstructure::smooth_crossing(const Index        voxel,
                                           const unsigned int axis) const
  {
    const Index         next = voxel + slab.stride[axis];
    const MaterialIndex own  = materials[voxel];
    assert(materials[next] != own);

    const auto level_sets = [&](const Index at, const Index sign) {
      const auto beside = [&](const unsigned int d) {
        return at + sign * slab.stride[d];
      };
      using Int4 [[gnu::vector_size(16)]] = int;
      const Float4 sizes                  = {
                         margins[beside(0)], margins[beside(1)], margins[beside(2)], 0};
      return Int4{materials[beside(0)],
                  materials[beside(1)],
                  materials[beside(2)],
                  0} == own ?
               sizes :
               -sizes;
    };
    const auto descent = [&](const Index at) {
      return (level_sets(at, -1) - level_sets(at, 1)) / 2;
    };
    // The level set flattens away from the interface, so a shorter difference
    // along the line would tilt the normal towards it. That one only keeps the
    // sign right in thin features.
    const float  cut   = share(voxel, next);
    const Float4 slope = has_wide_normals ?
                           wide_descent(voxel, axis, cut) :
                           (1 - cut) * descent(voxel) + cut * descent(next),
                 least =
                   (margins[voxel] + margins[next]) / 4 * unit_vectors[axis],
                 normal =
                   ((least > 0) & (least > slope) ? least : slope) * per_edge;
    return {cut, normal * (1 / std::sqrt(dot(normal, normal)))};
  }
} // namespace Interflux::internal::Scans
