#include <interflux/internal/base/disjoint_sets.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/problem/contact_scales.h>
#include <interflux/internal/scans/contact_links.h>
#include <interflux/internal/scans/series_root.h>
#include <interflux/internal/scans/surface.h>
#include <interflux/internal/scans/walls.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Scales whose logarithms are all below this differ from one only by the
    /// error of the differences.
    constexpr double negligible_scaling = 1e-3;

    /// Where u is nearly zero on one side, the round-off of the other side's u
    /// counts. So differences and steps take u to be at least this share of the
    /// largest.
    constexpr double least_size_share = 1e-3;

    /// The largest |u| in each material. Collective.
    std::vector<double> sizes_by_material(const Microstructure     &voxels,
                                          const LargeArray<double> &u)
    {
      const Slab         &slab = voxels.slab;
      std::vector<double> sizes(voxels.voxel_counts().size());
      for (Index number = 0; number < slab.n_rows(); ++number)
        for (Index i = slab.row(number).start, end = i + slab.grid.extent[0];
             i < end;
             ++i)
          if (double &size = sizes[voxels.material(i)]; std::abs(u[i]) > size)
            size = std::abs(u[i]);
      MPI_Allreduce(MPI_IN_PLACE,
                    sizes.data(),
                    static_cast<int>(sizes.size()),
                    MPI_DOUBLE,
                    MPI_MAX,
                    slab.communicator);
      return sizes;
    }

    /// One side of a contact, for a unit of area.
    struct ContactSide
    {
      double u;          ///< At the voxel's centre.
      double resistance; ///< From there to the contact.
      double size;       ///< Of u in the material.
      double slope = 1;  ///< Of the drive out of this side.
    };

    /**
     * The flux of a @p contact with a law, from the inside to the outside of
     * its @p sides, whose slopes it sets. No size of u counts as less than the
     * @p least. Throws InputError if there is none.
     */
    double flux_by_law(const ContactCondition     &contact,
                       const ImageGrid            &grid,
                       const Site                 &site,
                       const double                least,
                       std::array<ContactSide, 2> &sides)
    {
      ContactSide &in = sides[0], &out = sides[1];
      const double own       = contact.is_partition ? 0 : 1,
                   in_series = in.resistance + out.resistance;
      const auto difference  = [&](const ContactSide &side, const double u) {
        return difference_share * std::max({std::abs(u), side.size, least});
      };

      double     flux      = 0;
      bool       runs_away = false;
      const bool is_found  = find_drop([&](const double drop) {
        const double trial = drop / in_series,
                     u_in  = in.u - in.resistance * trial,
                     u_out = out.u + out.resistance * trial,
                     drive = contact.law(site, u_in, u_out);
        in.slope =
          contact.is_partition ?
             1 :
             slope_of(
              [&](const double u) { return contact.law(site, u, u_out); },
              u_in,
              drive,
              difference(in, u_in));
        out.slope =
          -slope_of([&](const double u) { return contact.law(site, u_in, u); },
                    u_out,
                    drive,
                    difference(out, u_out));
        if (std::isnan(in.slope + out.slope))
          return NewtonStep();
        runs_away =
          runs_away ||
          own + in.resistance * in.slope + out.resistance * out.slope < 0;

        const double floor = contact.is_partition ?
                                least_slope * in.resistance / out.resistance :
                                least_slope / in_series;
        in.slope  = contact.is_partition ? 1 : std::max(in.slope, floor);
        out.slope = std::max(out.slope, floor);

        const double step =
          (drive - own * trial) /
          (own + in.resistance * in.slope + out.resistance * out.slope);
        flux = trial + step;
        return NewtonStep{
          step * in_series,
          std::all_of(sides.begin(), sides.end(), [&](const ContactSide &side) {
            return side.resistance * std::abs(step) <=
                   last_step_share *
                     std::max({side.size,
                               side.resistance * std::abs(trial),
                               least_size_share * least});
          })};
      });
      if (!is_found)
        refuse_law(contact.key, grid, site.point, in.u, runs_away);
      return flux;
    }
  } // namespace

  ContactLinks::ContactLinks(const Microstructure           &microstructure,
                             const Laws                     &laws,
                             const Conductivities           &conductivities,
                             const double                    unit,
                             const LargeArray<double> *const u)
    : microstructure(microstructure)
    , slab(microstructure.slab)
    , laws(laws)
    , conductivities(conductivities)
    , unit(unit)
  {
    if (!laws.has_contacts())
      return;

    if (u != nullptr)
      {
        sizes        = sizes_by_material(microstructure, *u);
        largest_size = *std::max_element(sizes.begin(), sizes.end());
      }

    rows.resize(slab.size() / slab.stride[1]);
    const auto fill_row = [&](const Index number) {
      const Index          start = number * slab.stride[1] + Slab::halo - 1;
      std::array<Index, 3> voxel = slab.voxel_of(start);
      if (!is_needed({0, voxel[1], voxel[2]}, 3))
        return;

      const MaterialIndex *const m = &microstructure.material(start);
      const Index y_step = slab.stride[1], z_step = slab.stride[2];
      for_selected(
        slab.grid.extent[0] + 2,
        [=](const Index x) {
          return (m[x] != m[x + 1]) | (m[x] != m[x + y_step]) |
                 (m[x] != m[x + z_step]);
        },
        [&](const Index x) {
          voxel[0] = x - 1;
          for (unsigned int d = 0; d < slab.grid.dim; ++d)
            if (laws.contact(m[x], m[x + slab.stride[d]]) != nullptr &&
                is_needed(voxel, d))
              rows[number].push_back(link_at(start + x, d, u));
        });
      rows[number].shrink_to_fit();
    };
    collectively(slab.communicator, [&] {
      for_ranges(rows.size(), 64, [&](const Index from, const Index to) {
        for (Index number = from; number < to; ++number)
          fill_row(number);
      });
    });

    if (u == nullptr)
      return;

    choose_scales(*u);
    for (std::vector<ContactLink> &row : rows)
      for (ContactLink &link : row)
        link.offset -= conductance(link) * scaled_drop(link, *u);
  }

  bool ContactLinks::is_needed(const std::array<Index, 3> &voxel,
                               const unsigned int          axis) const
  {
    for (unsigned int d = 0; d < slab.grid.dim; ++d)
      if (const Index last = voxel[d] + (d == axis ? 1 : 0);
          voxel[d] < slab.begin[d] - 1 || last > slab.end[d] ||
          (!slab.grid.periodic[d] &&
           (voxel[d] < 0 || last >= slab.grid.extent[d])))
        return false;
    return true;
  }

  ContactLink ContactLinks::link_at(const Index                     voxel,
                                    const unsigned int              axis,
                                    const LargeArray<double> *const u) const
  {
    const Index             next    = voxel + slab.stride[axis];
    const ContactCondition &contact = *laws.contact(
      microstructure.material(voxel), microstructure.material(next));
    const bool is_reversed = microstructure.material(next) == contact.inside;

    const std::array voxels = {is_reversed ? next : voxel,
                               is_reversed ? voxel : next};
    const Wall wall =
      wall_of(microstructure, voxels[0], axis, is_reversed ? -1 : 1);
    const Site  site = site_of(microstructure, wall);
    const float area = std::abs(wall.crossing.normal[axis]);

    std::array<ContactSide, 2> sides;
    for (const unsigned int k : {0, 1})
      sides[k] = {u != nullptr ? (*u)[voxels[k]] : 0,
                  (k == 0 ? wall.crossing.share : 1 - wall.crossing.share) *
                    slab.grid.spacing[axis] * area /
                    conductivities.at(voxels[k], axis),
                  u != nullptr ? sizes[microstructure.material(voxels[k])] : 0};

    double own = contact.is_partition ? 0 : 1, flux;
    if (contact.law)
      flux =
        flux_by_law(contact,
                    slab.grid,
                    site,
                    least_size_share * (largest_size > 0 ? largest_size : 1),
                    sides);
    else
      {
        const auto [resistance, jump] = contact.resistance_and_jump(site);
        own                           = resistance;
        flux                          = (sides[0].u - sides[1].u + jump) /
               (own + sides[0].resistance + sides[1].resistance);
      }

    // The links beside the contact gain in so far as it blocks the poorer side.
    std::array<GainedLayer, 2> layers;
    for (const unsigned int k : {0, 1})
      layers[k] = gained_layer(
        microstructure, conductivities.at(voxels[k]), wall.crossing.normal);
    const double blocked =
      own / (own + std::max(layers[0].of_voxel * sides[0].slope,
                            layers[1].of_voxel * sides[1].slope));

    double direct = own, given_back = 0;
    for (const unsigned int k : {0, 1})
      {
        direct += sides[k].resistance * sides[k].slope;
        given_back +=
          blocked * layers[k].share * layers[k].of_voxel * sides[k].slope;
      }

    const double whole = direct + given_back,
                 face  = slab.grid.face_area(axis) / unit;
    ContactLink link   = {static_cast<std::uint32_t>(voxel),
                          static_cast<std::uint8_t>(axis),
                          {},
                          area,
                          static_cast<float>(own / whole),
                          {},
                          (is_reversed ? -face : face) * area * flux * direct /
                            whole};
    for (const unsigned int k : {0, 1})
      {
        link.slopes[is_reversed ? 1 - k : k] =
          static_cast<float>(face * area * sides[k].slope / whole);
        link.lost[is_reversed ? 1 - k : k] = static_cast<float>(
          blocked * layers[k].share * layers[k].of_voxel / face);
      }
    return link;
  }

  /// Materials that touch without a law share their scale, so that the links
  /// between them stay as they are.
  void ContactLinks::choose_scales(const LargeArray<double> &u)
  {
    const unsigned int n = laws.n_materials();
    const Surface      surface(microstructure, {});

    DisjointSets groups(n);
    for (const auto &[a, b] : surface.pairs())
      if (const ContactCondition *contact = laws.contact(a, b);
          laws.conducts(a) && laws.conducts(b) &&
          (contact == nullptr || !contact->law))
        groups.join(a, b);

    std::vector<std::array<unsigned int, 2>> pairs;
    std::vector<int>                         places(std::size_t(n) * n, -1);
    for (auto [a, b] : surface.pairs())
      if (const ContactCondition *contact = laws.contact(a, b);
          contact != nullptr && groups.root(a) != groups.root(b))
        {
          if (a != contact->inside)
            std::swap(a, b);
          places[a * n + b] = static_cast<int>(pairs.size());
          pairs.push_back({groups.root(a), groups.root(b)});
        }
    if (pairs.empty())
      return;

    FactorSums sums(pairs.size());
    for (Index number = 0; number < slab.n_rows(); ++number)
      for_links(slab.row(number), [&](const ContactLink &link) {
        const std::array<Index, 2> voxels = {
          link.voxel, link.voxel + slab.stride[link.axis]};
        for (const unsigned int in : {0, 1})
          if (const int place = places[microstructure.material(voxels[in]) * n +
                                       microstructure.material(voxels[1 - in])];
              place >= 0)
            sums.add(place,
                     link.area,
                     1. * link.slopes[1 - in] / link.slopes[in],
                     std::abs(u[voxels[1 - in]]));
      });
    MPI_Allreduce(MPI_IN_PLACE,
                  sums.values.data(),
                  static_cast<int>(sums.values.size()),
                  MPI_DOUBLE,
                  MPI_SUM,
                  slab.communicator);

    const std::vector<double> fitted = fit_scales(n, pairs, sums);
    if (std::any_of(fitted.begin(), fitted.end(), [](const double one) {
          return std::abs(std::log(one)) > negligible_scaling;
        }))
      for (unsigned int m = 0; m < n; ++m)
        scales.push_back(fitted[groups.root(m)]);
  }

  const ContactLink *ContactLinks::find(const Index        voxel,
                                        const unsigned int axis) const
  {
    if (empty())
      return nullptr;

    const std::vector<ContactLink> &row =
      rows[static_cast<std::uint32_t>(voxel) /
           static_cast<std::uint32_t>(slab.stride[1])];
    auto link = std::partition_point(
      row.begin(), row.end(), [&](const ContactLink &other) {
        return other.voxel < voxel;
      });
    for (; link != row.end() && link->voxel == voxel; ++link)
      if (link->axis == axis)
        return &*link;
    return nullptr;
  }

  float ContactLinks::conductance(const ContactLink &link) const
  {
    return static_cast<float>(
      std::max(link.slopes[0] / scale_at(link.voxel),
               link.slopes[1] / scale_at(link.voxel + slab.stride[link.axis])));
  }

  std::vector<double> ContactLinks::error_weights() const
  {
    return has_scales() ? material_error_weights(sizes, scales) :
                          std::vector<double>(laws.n_materials(), 1.);
  }

  double ContactLinks::unscaled(const MaterialIndex m, const double error) const
  {
    double own = 0, scaled = 0;
    for (std::size_t k = 0; k < scales.size(); ++k)
      {
        own    = std::max(own, scales[k] == scales[m] ? sizes[k] : 0);
        scaled = std::max(scaled, scales[k] * sizes[k]);
      }
    return scaled > 0 ? error * own / scaled : error;
  }

  void ContactLinks::add_offsets(LargeArray<double> &load) const
  {
    for (const std::vector<ContactLink> &row : rows)
      for (const ContactLink &link : row)
        {
          load[link.voxel] -= link.offset;
          load[link.voxel + slab.stride[link.axis]] += link.offset;
        }
  }
} // namespace Interflux::internal::Scans
