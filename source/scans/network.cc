#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/network.h>
#include <interflux/internal/scans/selection.h>

#include <algorithm>
#include <cmath>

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

    /// The links of voxels that have nothing but their own material near them.
    INTERFLUX_VECTORIZED void fill_regular(const Index         n,
                                           const double        shape,
                                           const double       *bulk,
                                           const std::uint8_t *next_conducts,
                                           float              *links)
    {
#pragma omp simd
      for (Index i = 0; i < n; ++i)
        links[i] = static_cast<float>(shape * bulk[i]) *
                   static_cast<float>(next_conducts[i]);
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
      constexpr Index batch = 256;
      for (Index i = row.start, end = i + slab.grid.extent[0]; i < end;
           i += batch)
        {
          const Index          n = std::min(batch, end - i);
          const MaterialIndex *m = &microstructure.material(i);
          double               bulk[batch];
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

  void Network::assemble_run(const Index        start,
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
    fill_regular(n, shape, bulk, is_open + step, links);

    // The others have another material at an end, or at an end of a link beside
    // them.
    const Index reach = microstructure.is_smooth() ? 1 : 0,
                a     = reach * slab.stride[(axis + 1) % 3],
                b     = reach * slab.stride[(axis + 2) % 3];
    for_selected(
      n,
      [=](const Index i) {
        const std::uint8_t differences =
          (m[i] ^ next[i]) | (m[i] ^ m[i - a]) | (m[i] ^ m[i + a]) |
          (m[i] ^ m[i - b]) | (m[i] ^ m[i + b]) | (m[i] ^ next[i - a]) |
          (m[i] ^ next[i + a]) | (m[i] ^ next[i - b]) | (m[i] ^ next[i + b]);
        return (differences != 0) & is_open[i] & is_open[i + step];
      },
      [&](const Index i) {
        const Index voxel = start + i;
        links[i]          = shape * (m[i] == next[i] ?
                                       within_material(voxel, voxel + step, axis) :
                                       across_interface(voxel, axis));
      });
  }

  float Network::to_face(const Index voxel, const unsigned int face) const
  {
    // This is half of the link to the voxel's mirror image.
    const unsigned int axis = face / 2;
    return 2 * within_material(voxel, voxel, axis) * slab.grid.face_area(axis) /
           slab.grid.spacing[axis] / unit;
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

  double Network::within_material(const Index        voxel,
                                  const Index        next,
                                  const unsigned int axis) const
  {
    const MaterialIndex own  = microstructure.material(voxel);
    const double        bulk = laws.conductivity(own);
    if (!microstructure.is_smooth() || bulk == 0)
      return bulk;

    double result = bulk;
    for (const unsigned int turn : {1, 2})
      for (const Index sign : {-1, 1})
        {
          const Index side = sign * slab.stride[(axis + turn) % 3];
          if ((microstructure.material(voxel + side) != own) |
              (microstructure.material(next + side) != own))
            result += gain_at_side(
              voxel, next, axis, side, slab.stride[(axis + 3 - turn) % 3]);
        }
    return std::max(result, narrowest_neck * bulk);
  }

  /**
   * What the link from @p voxel to @p next gains by reaching to the interface
   * in the direction @p side. The step @p along is the face's other direction.
   */
  double Network::gain_at_side(const Index        voxel,
                               const Index        next,
                               const unsigned int axis,
                               const Index        side,
                               const Index        along) const
  {
    const MaterialIndex own    = microstructure.material(voxel),
                        first  = microstructure.material(voxel + side),
                        second = microstructure.material(next + side);
    const auto shared_with     = [&](const MaterialIndex other) {
      const double poorer =
        std::min(laws.conductivity(own), laws.conductivity(other));
      return poorer / (1 + poorer * laws.resistance(own, other) /
                             slab.grid.spacing[axis]);
    };
    // The conductivity that both sides have, and that passes the contact.
    const double common = (shared_with(first != own ? first : second) +
                           shared_with(second != own ? second : first)) /
                          2;
    const double excess = laws.conductivity(own) - common;
    if (excess == 0)
      return 0;

    const auto at_face = [&](const Index shift) {
      return microstructure.level_set(voxel + shift, own) +
             microstructure.level_set(next + shift, own);
    };
    // The distance from the face's centre to the interface, in voxels. It ends
    // at the far edge of the next face, or midway to another link. A sheet that
    // has thinned below a voxel goes on unseen between the centres, where the
    // blur would round it off and widen the neck beside it.
    const double here = at_face(0), beside = at_face(side);
    double       reach;
    const Index  step = slab.stride[axis];
    if (next != voxel && (first == own) != (second == own) &&
        microstructure.ends_sheet(
          (first == own ? next : voxel) + side, step, side))
      reach = 0;
    else if (beside <= 0)
      reach = here / (here - beside);
    else if (microstructure.material(voxel + 2 * side) == own &&
             microstructure.material(next + 2 * side) == own)
      reach = 1;
    else
      reach = 1 + beside / std::max(beside - at_face(2 * side), 2 * beside);

    double gain = excess * (reach - 0.5);
    if (common > 0 && (first == own || second == own))
      {
        const MaterialIndex other = first == own ? second : first;
        gain -= (across_interface(voxel + side, axis) - common) * excess /
                (excess + std::max(laws.conductivity(other) - common, 0.));
      }

    const double outward  = here - beside;
    const double sideways = (at_face(along) - at_face(-along) +
                             at_face(side + along) - at_face(side - along)) /
                            4;
    return sideways == 0 ? gain :
                           gain * outward * outward /
                             (outward * outward + sideways * sideways);
  }
} // namespace Interflux::internal::Scans
