#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/scans/network.h>
#include <interflux/internal/scans/selection.h>
#include <interflux/internal/scans/walls.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// The share of its face that a link keeps however narrow the neck is.
    constexpr double narrowest_neck = 0.1;

    double largest_conductance(const ImageGrid      &grid,
                               const Conductivities &conductivities)
    {
      double largest = 0;
      for (unsigned int d = 0; d < grid.dim; ++d)
        largest = std::max(largest,
                           conductivities.greatest[d] * grid.face_area(d) /
                             grid.spacing[d]);
      return largest > 0 ? largest : 1;
    }

    /// The conductivity of a link of this @p length with a contact's @p
    /// resistance in it.
    double with_contact(const double beta,
                        const double resistance,
                        const double length)
    {
      return beta / (1 + beta * resistance / length);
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
  } // namespace

  LinkCoefficients::LinkCoefficients(const Microstructure &microstructure,
                                     const Laws           &laws,
                                     const LargeArray<double> *const u)
    : conductivities(microstructure, laws, u)
    , unit(largest_conductance(microstructure.slab.grid, conductivities))
    , contacts(microstructure, laws, conductivities, unit, u)
  {}

  Network::Network(const Microstructure &microstructure,
                   const Laws           &laws,
                   Coefficients          given,
                   const Coefficients   &shaping)
    : microstructure(microstructure)
    , slab(microstructure.slab)
    , laws(laws)
    , coefficients(given ? std::move(given) :
                           std::make_shared<const LinkCoefficients>(
                             microstructure, laws, nullptr))
    , conductivities(coefficients->conductivities)
    , is_plain(!conductivities.vary() && !laws.has_skins() &&
               !laws.has_contacts())
    , unit(coefficients->unit)
    , contacts(coefficients->contacts)
    , ground(laws.has_ground() ? LargeArray<float>(slab.size()) :
                                 LargeArray<float>())
    , shaping(shaping ? shaping : coefficients)
    , conducting(slab.size())
  {
    std::array<std::uint8_t, 256> is_conductor = {};
    for (unsigned int m = 0; m < laws.n_materials(); ++m)
      is_conductor[m] = laws.conducts(m);
    for (unsigned int axis = 0; axis < slab.grid.dim; ++axis)
      for (unsigned int a = 0; a < laws.n_materials(); ++a)
        for (unsigned int b = 0; b < laws.n_materials(); ++b)
          in_common[axis].push_back(
            with_contact(std::min(conductivities.mean(a)[axis],
                                  conductivities.mean(b)[axis]),
                         laws.resistance(a, b),
                         slab.grid.spacing[axis]));
    for_ranges(slab.size(), 1 << 18, [&](const Index from, const Index to) {
      const MaterialIndex *m = &microstructure.material(0);
      std::transform(
        m + from, m + to, &conducting[from], [&](const MaterialIndex own) {
          return is_conductor[own];
        });
    });
    for (LargeArray<float> &field : conductances)
      field = LargeArray<float>(slab.size());
    collectively(slab.communicator, [&] {
      slab.for_rows([&](const Row &row) {
        assemble_row(row);
        add_contacts(row);
      });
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

  void Network::assemble_row(const Row &row)
  {
    const bool is_isotropic = laws.is_scalar();
    for (Index i = row.start, end = i + slab.grid.extent[0]; i < end;
         i += longest_run)
      {
        const Index n = std::min(longest_run, end - i);
        double      bulk[longest_run];
        for (unsigned int axis = 0; axis < slab.grid.dim; ++axis)
          {
            if (axis == 0 || !is_isotropic)
              for (Index k = 0; k < n; ++k)
                bulk[k] = conductivities.along_link(i + k, axis);
            assemble_run(i, n, bulk, axis);
          }
      }
  }

  void Network::add_contacts(const Row &row)
  {
    for (unsigned int d = 0; d < slab.grid.dim && contacts.has_scales(); ++d)
      for (Index i = row.start; i < row.start + slab.grid.extent[0]; ++i)
        conductances[d][i] =
          static_cast<float>(conductances[d][i] / contacts.scale_at(i));

    contacts.for_links(row, [&](const ContactLink &link) {
      conductances[link.axis][link.voxel] = contacts.conductance(link);
    });
  }

  std::optional<ContactLink>
  Network::shaping_link(const Index voxel, const unsigned int axis) const
  {
    const ContactLink *const found = shaping->contacts.find(voxel, axis);
    if (found == nullptr)
      return {};

    ContactLink link = *found;
    for (float &slope : link.slopes)
      slope = static_cast<float>(slope * (shaping->unit / unit));
    return link;
  }

  Vector3 Network::stretched_edges() const
  {
    const Vector3 mean  = conductivities.mean();
    Vector3       edges = slab.grid.spacing;
    for (unsigned int d = 1; d < slab.grid.dim && mean[0] > 0; ++d)
      edges[d] *= std::sqrt(mean[0] / mean[d]);
    return edges;
  }

  [[gnu::noinline]] double Network::common_with(const Index        voxel,
                                                const Index        side,
                                                const unsigned int axis) const
  {
    const MaterialIndex other = microstructure.material(voxel + side);
    const double        beta  = conductivities.at(voxel, axis),
                 length       = slab.grid.spacing[axis];
    const auto across         = [&] {
      return static_cast<unsigned int>(
        std::find(slab.stride.begin(), slab.stride.end(), std::abs(side)) -
        slab.stride.begin());
    };
    if (const auto link =
          contacts.empty() ?
            std::nullopt :
            shaping_link(std::min(voxel, voxel + side), across()))
      {
        // The slopes convert the other side's conductivity and the contact's
        // resistance to this side's u.
        const double own    = link->slopes[side > 0 ? 0 : 1],
                     theirs = link->slopes[side > 0 ? 1 : 0];
        return with_contact(
          std::min(beta, conductivities.at(voxel + side, axis) * own / theirs),
          link->law_share * link->area * slab.grid.face_area(link->axis) /
            (unit * own),
          length);
      }

    if (conducts(voxel + side))
      return with_contact(
        std::min(beta, conductivities.at(voxel + side, axis)),
        laws.resistance(microstructure.material(voxel), other),
        length);
    const std::optional<Datum> &skin = laws[other].skin;
    if (!skin)
      return 0;
    double transfer = skin->constant;
    if (skin->function)
      transfer = skin->function(
        site_of(microstructure,
                wall_of(microstructure, voxel, across(), side > 0 ? 1 : -1)));
    return transfer > 0 ? with_contact(beta, 1 / transfer, length) : 0;
  }

  [[gnu::always_inline]] inline std::array<double, 2>
  Network::beyond_common(const Index        voxel,
                         const unsigned int axis,
                         const bool         is_first,
                         const double       common) const
  {
    const double other =
      conductivities.at(is_first ? voxel + slab.stride[axis] : voxel, axis);
    if (const auto link =
          contacts.empty() ? std::nullopt : shaping_link(voxel, axis))
      {
        const double own    = link->slopes[is_first ? 0 : 1],
                     theirs = link->slopes[is_first ? 1 : 0];
        return {own * unit * slab.grid.spacing[axis] /
                    slab.grid.face_area(axis) -
                  common,
                std::max(other * own / theirs - common, 0.)};
      }
    return {across_interface(voxel, axis) - common,
            std::max(other - common, 0.)};
  }

  /**
   * What the link from @p voxel to @p next gains by reaching to the interface
   * in the direction @p side. The step @p along is the face's other direction.
   * In a porous image its cases come at random, so most are not branches.
   */
  template <bool has_tables>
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
    const bool  is_step     = (first == own) | (second == own);
    const Index unlike      = voxel + side + (first == own) * (next - voxel);
    const Index last_unlike = next + side - (second == own) * (next - voxel);
    const auto  common_at   = [&](const Index beside) {
      return has_tables ?
                  in_common[axis][own * laws.n_materials() + m[beside]] :
                  common_with(beside - side, side, axis);
    };
    const double at_first = common_at(unlike),
                 common   = !has_tables && is_step ?
                              at_first :
                              (at_first + common_at(last_unlike)) / 2,
                 excess =
                   (has_tables ? conductivities.mean(own)[axis] :
                                 (conductivities.at(unlike - side, axis) +
                                  conductivities.at(last_unlike - side, axis)) /
                                   2) -
                   common;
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
    // The unseen sheet does not narrow a neck that is only one or two voxels
    // wide.
    const auto is_narrow = [&] {
      const Index in_neck = unlike - side;
      return m[in_neck - side] != own || m[in_neck - 2 * side] != own;
    };
    const float before = here / (here - (beside - above)),
                beyond = static_cast<float>(!meets_link) * above /
                         (above + std::max(-at_face(2 * side), above) + tiny),
                reach = !meets_sheet ? before + beyond :
                        is_narrow()  ? 0.5f :
                                       0.f;

    double gain = excess * (reach - 0.5);
    if (common > 0 && is_step && conducts(unlike))
      {
        const auto [carried, left] =
          beyond_common(voxel + side, axis, first == own, common);
        gain -= carried * excess / (excess + left);
      }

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
              gains[i] += is_plain ?
                            gain_at_side<true>(
                              start + i, start + i + step, axis, side, along) :
                            gain_at_side<false>(
                              start + i, start + i + step, axis, side, along);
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
          gain += gain_at_side<false>(voxel, voxel, axis, side, along);
      });
    return 2 * with_gain(conductivities.at(voxel, axis), gain) *
           slab.grid.face_area(axis) / slab.grid.spacing[axis] / unit;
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
    const double first       = conductivities.at(voxel, axis),
                 second      = conductivities.at(next, axis);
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
