#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/network.h>
#include <interflux/internal/scans/selection.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// The share of its face that a link keeps however narrow the neck is.
    constexpr double narrowest_neck = 0.1;

    double largest_conductance(const Microstructure &microstructure,
                               const Laws           &laws)
    {
      const ImageGrid &grid    = microstructure.slab.grid;
      double           largest = 0;
      for (unsigned int m = 0; m < laws.n_materials(); ++m)
        if (microstructure.voxel_counts()[m] > 0)
          for (unsigned int d = 0; d < grid.dim; ++d)
            largest = std::max(largest,
                               laws.conductivity(m) * grid.face_area(d) /
                                 grid.spacing[d]);
      return largest > 0 ? largest : 1;
    }

    /// The conductivity of a link within a material, with what it has gained.
    [[gnu::always_inline]] inline double with_gain(const double bulk,
                                                   const double gain)
    {
      const double whole = bulk + gain, least = narrowest_neck * bulk;
      return whole > least ? whole : least;
    }

    /// The links that lie within one material. Null @p gains mean none.
    INTERFLUX_VECTORIZED void fill_within(const Index         n,
                                          const double        shape,
                                          const double       *bulk,
                                          const double       *gains,
                                          const std::uint8_t *next_conducts,
                                          float              *links)
    {
      if (gains == nullptr)
#pragma omp simd
        for (Index i = 0; i < n; ++i)
          links[i] = static_cast<float>(shape * bulk[i]) *
                     static_cast<float>(next_conducts[i]);
      else
#pragma omp simd
        for (Index i = 0; i < n; ++i)
          links[i] = static_cast<float>(shape * with_gain(bulk[i], gains[i])) *
                     static_cast<float>(next_conducts[i]);
    }

    /// Call `work(side, along)` with the step to each of the four sides of a
    /// link along @p axis, and a step along that side.
    template <typename Work>
    void for_sides(const Slab &slab, const unsigned int axis, const Work &work)
    {
      for (unsigned int turn = 1; turn < 3; ++turn)
        for (Index sign = -1; sign < 2; sign += 2)
          work(sign * slab.stride[(axis + turn) % 3],
               slab.stride[(axis + 3 - turn) % 3]);
    }

    /// The two links along an axis whose mean flux a voxel has.
    struct LinkPair
    {
      const float *g;
      Index        before, after, step;
      float  shape;  ///< A regular link's conductance over the conductivity.
      double factor; ///< From the sum of their fluxes to v.
    };

    /// Without a @p bulk conductivity all links count as they are.
    [[gnu::flatten]] INTERFLUX_VECTORIZED void
    mean_flux_sizes(const Index                   first,
                    const Index                   end,
                    const std::array<LinkPair, 3> axes,
                    const double                 *u,
                    const MaterialIndex          *m,
                    const float                  *bulk,
                    float                        *sizes)
    {
      const auto fill = [&](const auto &conductance) {
        const auto square = [&](const LinkPair &axis, const Index i) {
          const Index  a = i + axis.before, b = i + axis.after;
          const double flux =
            axis.factor * (conductance(axis, a, i) * (u[a] - u[a + axis.step]) +
                           conductance(axis, b, i) * (u[b] - u[b + axis.step]));
          return flux * flux;
        };
#pragma omp simd
        for (Index i = first; i < end; ++i)
          sizes[i] = std::sqrt(square(axes[0], i) + square(axes[1], i) +
                               square(axes[2], i));
      };
      if (bulk == nullptr)
        fill([](const LinkPair &axis, const Index at, Index) {
          return axis.g[at];
        });
      else
        fill([&](const LinkPair &axis, const Index at, const Index i) {
          const float g = axis.g[at], regular = axis.shape * bulk[i];
          return m[at] == m[at + axis.step] ? regular : g;
        });
    }
  } // namespace

  Network::Network(const Microstructure &microstructure, const Laws &laws)
    : microstructure(microstructure)
    , slab(microstructure.slab)
    , laws(laws)
    , unit(largest_conductance(microstructure, laws))
    , conducting(slab.size())
  {
    std::array<std::uint8_t, 256> is_conductor = {};
    for (unsigned int m = 0; m < laws.n_materials(); ++m)
      is_conductor[m] = laws.conductivity(m) > 0;
    for (unsigned int axis = 0; axis < slab.grid.dim; ++axis)
      for (unsigned int a = 0; a < laws.n_materials(); ++a)
        for (unsigned int b = 0; b < laws.n_materials(); ++b)
          {
            const double poorer =
              std::min(laws.conductivity(a), laws.conductivity(b));
            in_common[axis].push_back(
              poorer /
              (1 + poorer * laws.resistance(a, b) / slab.grid.spacing[axis]));
          }
    for_ranges(slab.size(), 1 << 18, [&](const Index from, const Index to) {
      const MaterialIndex *m = &microstructure.material(0);
      std::transform(
        m + from, m + to, &conducting[from], [&](const MaterialIndex own) {
          return is_conductor[own];
        });
    });
    for (LargeArray<float> &field : conductances)
      field = LargeArray<float>(slab.size());
    slab.for_rows([&](const Row &row) {
      for (Index i = row.start, end = i + slab.grid.extent[0]; i < end;
           i += longest_run)
        {
          const Index          n = std::min(longest_run, end - i);
          const MaterialIndex *m = &microstructure.material(i);
          double               bulk[longest_run];
          std::transform(m, m + n, bulk, [&](const MaterialIndex own) {
            return laws.conductivity(own);
          });
          for (unsigned int axis = 0; axis < slab.grid.dim; ++axis)
            assemble_run(i, n, bulk, axis);
        }
    });
    for (unsigned int axis = 0; axis < slab.grid.dim; ++axis)
      {
        if (!slab.grid.periodic[axis])
          slab.for_face(2 * axis + 1, [&](const Index voxel, const auto &) {
            conductances[axis][voxel] = 0;
          });
        slab.update_halo(conductances[axis], Slab::Beyond::untouched, 1);
      }
  }

  /**
   * What the link from @p voxel to @p next gains by reaching to the interface
   * in the direction @p side. The step @p along is the face's other direction.
   * In a porous image its cases come at random, so most are not branches.
   */
  [[gnu::always_inline]] inline double
  Network::gain_at_side(const Index        voxel,
                        const Index        next,
                        const unsigned int axis,
                        const Index        side,
                        const Index        along) const
  {
    const MaterialIndex *const m   = &microstructure.material(0);
    const MaterialIndex        own = m[voxel], first = m[voxel + side],
                        second = m[next + side];
    // At a step one of the two voxels beside the link is of its own material,
    // and the other stands for both.
    const bool          is_step = (first == own) | (second == own);
    const Index         unlike = voxel + side + (first == own) * (next - voxel);
    const MaterialIndex other  = m[unlike],
                        last_other =
                          m[next + side - (second == own) * (next - voxel)];
    const double *const shared = &in_common[axis][own * laws.n_materials()];
    const double        common = (shared[other] + shared[last_other]) / 2,
                 excess        = laws.conductivity(own) - common;
    if (excess == 0)
      return 0;

    const auto at_face = [&](const Index shift) {
      return microstructure.level_set(voxel + shift, own) +
             microstructure.level_set(next + shift, own);
    };
    // The distance from the face's centre to the interface, in voxels, is its
    // part before the next face's centre plus its part beyond. It ends at the
    // far edge of the next face, or midway to another link. A sheet that has
    // thinned below a voxel goes on unseen between the centres, where the blur
    // would round it off and widen the neck beside it.
    constexpr float tiny = std::numeric_limits<float>::min();
    const float     here = at_face(0), beside = at_face(side),
                above = (beside + std::abs(beside)) / 2;
    const bool meets_link =
      (m[voxel + 2 * side] == own) & (m[next + 2 * side] == own);
    const bool meets_sheet =
      is_step & microstructure.ends_sheet(unlike, slab.stride[axis], side);
    const float before = here / (here - (beside - above)),
                beyond = static_cast<float>(!meets_link) * above /
                         (above + std::max(-at_face(2 * side), above) + tiny),
                reach = static_cast<float>(!meets_sheet) * (before + beyond);

    double gain = excess * (reach - 0.5);
    if (common > 0 && is_step)
      gain -= (across_interface(voxel + side, axis) - common) * excess /
              (excess + std::max(laws.conductivity(other) - common, 0.));

    const float outward  = here - beside,
                sideways = (at_face(along) - at_face(-along) +
                            at_face(side + along) - at_face(side - along)) /
                           4,
                square = outward * outward + tiny;
    return gain * (square / (square + sideways * sideways));
  }

  [[gnu::flatten]] INTERFLUX_VECTORIZED void
  Network::assemble_run(const Index        start,
                        const Index        n,
                        const double      *bulk,
                        const unsigned int axis)
  {
    const Index  step = slab.stride[axis];
    const double shape =
      slab.grid.face_area(axis) / slab.grid.spacing[axis] / unit;
    const MaterialIndex *m = &microstructure.material(start), *next = m + step;
    const std::uint8_t  *is_open = &conducting[start];
    float               *links   = &conductances[axis][start];

    double gains[longest_run];
    if (microstructure.is_smooth())
      {
        std::fill_n(gains, n, 0.);
        for_sides(slab, axis, [&](const Index side, const Index along) {
          for_selected(
            n,
            [=](const Index i) {
              return (m[i] == next[i]) & is_open[i] &
                     ((m[i] != m[i + side]) | (m[i] != next[i + side]));
            },
            [&](const Index i) {
              gains[i] +=
                gain_at_side(start + i, start + i + step, axis, side, along);
            });
        });
      }
    fill_within(n,
                shape,
                bulk,
                microstructure.is_smooth() ? gains : nullptr,
                is_open + step,
                links);
    for_selected(
      n,
      [=](const Index i) {
        return (m[i] != next[i]) & is_open[i] & is_open[i + step];
      },
      [&](const Index i) {
        links[i] = shape * across_interface(start + i, axis);
      });
  }

  float Network::to_face(const Index voxel, const unsigned int face) const
  {
    // This is half of the link to the voxel's mirror image.
    const unsigned int  axis = face / 2;
    const MaterialIndex own  = microstructure.material(voxel);
    double              gain = 0;
    if (microstructure.is_smooth() && conducts(voxel))
      for_sides(slab, axis, [&](const Index side, const Index along) {
        if (microstructure.material(voxel + side) != own)
          gain += gain_at_side(voxel, voxel, axis, side, along);
      });
    return 2 * with_gain(laws.conductivity(own), gain) *
           slab.grid.face_area(axis) / slab.grid.spacing[axis] / unit;
  }

  void Network::flux_sizes(const LargeArray<double> &u,
                           const Row                &row,
                           const Index               from,
                           const Index               to,
                           float                    *sizes) const
  {
    const Index n = to - from, start = row.start + from;

    const MaterialIndex *m  = &microstructure.material(start);
    const double per_length = slab.grid.face_area(0) / slab.grid.spacing[0],
                 scale      = per_length / unit;
    std::vector<float> bulk(microstructure.is_smooth() ? n : 0);
    for (std::size_t i = 0; i < bulk.size(); ++i)
      bulk[i] = laws.conductivity(m[i]) * scale;

    // At a face of the image the inner link stands for both. In 2D there is no
    // drop along z.
    const auto fill = [&](const Index first, const Index end, const Index x) {
      const std::array<Index, 3> voxel = {x, row.y, row.z};
      std::array<LinkPair, 3>    axes;
      for (unsigned int d = 0; d < 3; ++d)
        {
          const Index step = slab.stride[d], last = slab.grid.extent[d] - 1;
          const bool  has_faces = !slab.grid.periodic[d] && last > 0;
          axes[d]               = {
                          &conductances[d][start],
            has_faces && voxel[d] == 0 ? 0 : -step,
            has_faces && voxel[d] == last ? -step : 0,
                          step,
                          float(slab.grid.face_area(d) / slab.grid.spacing[d] / per_length),
                          unit / (2 * slab.grid.face_area(d))};
        }
      mean_flux_sizes(first,
                      end,
                      axes,
                      &u[start],
                      m,
                      bulk.empty() ? nullptr : bulk.data(),
                      sizes);
    };
    // Whole vectors are faster, so the row's ends are corrected afterwards.
    fill(0, n, -1);
    for (const Index x : {Index(0), slab.grid.extent[0] - 1})
      if (x >= from && x < to)
        fill(x - from, x - from + 1, x);
  }

  double Network::mutual_dissipation(const LargeArray<double> &a,
                                     const LargeArray<double> &b) const
  {
    return unit * slab.sum_rows<1>([&](const Row &row) {
      double sum = 0;
      for (unsigned int d = 0; d < slab.grid.dim; ++d)
        for (Index i = row.start, step = slab.stride[d];
             i < row.start + slab.grid.extent[0];
             ++i)
          sum +=
            conductances[d][i] * (a[i + step] - a[i]) * (b[i + step] - b[i]);
      return std::array{sum};
    })[0];
  }

  double Network::across_interface(const Index        voxel,
                                   const unsigned int axis) const
  {
    const Index         next = voxel + slab.stride[axis];
    const MaterialIndex a    = microstructure.material(voxel),
                        b    = microstructure.material(next);
    const double first = laws.conductivity(a), second = laws.conductivity(b);
    if (first == 0 || second == 0)
      return 0;
    const double share       = microstructure.share(voxel, next);
    double       resistivity = share / first + (1 - share) / second;
    if (const double contact = laws.resistance(a, b); contact > 0)
      resistivity +=
        contact / (slab.grid.spacing[axis] *
                   microstructure.crossing(voxel, axis).normal[axis]);
    return 1 / resistivity;
  }
} // namespace Interflux::internal::Scans
