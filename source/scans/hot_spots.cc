#include <interflux/internal/geometry/solids/coordinates.h>
#include <interflux/internal/scans/hot_spots.h>
#include <interflux/internal/scans/local_recovery.h>
#include <interflux/internal/scans/local_sheet.h>
#include <interflux/internal/scans/voxel_flux.h>

#include <deal.II/base/exceptions.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// An image with many pairs shares about this many fits among them.
    constexpr std::size_t most_fits = 256;

    /// A quartic follows u outside a sphere to a few percent within this share
    /// of its radius. In a ball of less than the second number of voxels, it
    /// follows the ripple.
    constexpr double fit_share = 0.8, least_fit_radius = 5;

    /// What the ripple leaves in a fit of u beside a plane interface, relative
    /// to the flux.
    constexpr double ripple_error = 0.01;

    /// A peak whose estimate is above this share of it has no sure digit.
    constexpr double most_error = 0.35;

    /// A spot that the image does not resolve may be the peak if this multiple
    /// of its mean is above the others.
    constexpr double unresolved_excess = 1.5;

    /// |v| from a @p fitted flux at a @p point of a sheet. Its normal part is
    /// the @p known one, if there is any.
    double size_of(Vector3                     fitted,
                   const LocalSheet::Point    &point,
                   const ImageGrid            &grid,
                   const std::optional<double> known)
    {
      if (!known)
        return length(fitted);
      Vector3 normal = {};
      for (unsigned int d = 0; d < grid.dim; ++d)
        normal[d] = point.normal[d] / grid.spacing[d];
      const double along =
        internal::dot(fitted, normal) / internal::dot(normal, normal);
      for (unsigned int d = 0; d < grid.dim; ++d)
        fitted[d] -= along * normal[d];
      return std::hypot(length(fitted), *known);
    }

    /// Replace the mean in the @p spot of a @p candidate, if the image resolves
    /// it.
    void recover(const SurfaceFlux               &flux,
                 const ScanField                 &field,
                 const PeakCandidates::Candidate &candidate,
                 const double                     relative_error,
                 HotSpot                         &spot)
    {
      const Microstructure &microstructure = flux.surface.microstructure;
      const ImageGrid      &grid           = microstructure.slab.grid;
      const MaterialPair   &pair           = flux.surface.pairs()[spot.pair];
      const Vector3         place          = {
                         candidate.place[0], candidate.place[1], candidate.place[2]};
      const Neighborhood       near(flux.network, field, place);
      const Neighborhood::Body body = near.body_of(pair[spot.side]);
      const auto               sheet =
        find_sheet(near, body, pair[1 - spot.side], microstructure.is_smooth());
      if (!sheet)
        return;

      const LocalRecovery recovery(
        flux.network,
        field,
        body,
        std::max(least_fit_radius,
                 fit_share / std::max(sheet->curvature,
                                      fit_share / Neighborhood::radius)));
      std::optional<double> known;
      if (candidate.skin_flux)
        known = flux.flux_unit * *candidate.skin_flux;
      double  size = 0, checked = 0;
      Vector3 best = place;
      for (const LocalSheet::Point &point : sheet->points)
        {
          // The margin keeps round-off from moving a spot on a level flux.
          if (const double own =
                size_of(recovery.at(point.offset).flux, point, grid, known);
              own > (1 + 1e-4) * size)
            {
              size = own;
              for (unsigned int d = 0; d < grid.dim; ++d)
                best[d] = place[d] + point.offset[d];
            }
          checked = std::max(
            checked,
            size_of(recovery.check_at(point.offset).flux, point, grid, known));
        }

      // Outside a sphere the flux changes by up to twice the curvature per
      // length, and the place of a single point is twice as uncertain as that
      // of a whole interface. The coordinates that make a tensor isotropic
      // sharpen a bend by the root of its anisotropy.
      const Vector3 &beta = body.voxels[0].conductivity;
      const auto [least, most] =
        std::minmax_element(beta.begin(), beta.begin() + grid.dim);
      const double displaced =
        2 * microstructure.uncertainty().place *
        (2 * sheet->curvature * std::sqrt(*most / *least) + sheet->thinness);
      const double error = std::abs(checked - size) + recovery.noise +
                           (ripple_error + displaced + relative_error) * size;
      if (error <= most_error * size)
        spot = {size,
                error,
                grid.point_at(grid.within(best, 0)),
                spot.pair,
                spot.side};
    }
  } // namespace

  std::vector<HotSpot> recover_hot_spots(const SurfaceSurvey &survey,
                                         const ScanField     &field,
                                         const double         relative_error)
  {
    const SurfaceFlux   &flux = survey.flux;
    std::vector<HotSpot> spots;
    for (unsigned int pair = 0; pair < survey.totals.size(); ++pair)
      for (unsigned int side = 0; side < 2; ++side)
        {
          const auto       &list  = survey.totals[pair].candidates[side].list;
          const std::size_t count = std::clamp<std::size_t>(
            most_fits / (2 * survey.totals.size()), 1, list.size());
          if (list[0].flux == 0)
            spots.push_back({0, 0, {}, pair, side});
          for (std::size_t k = 0; k < count && list[k].flux > 0; ++k)
            {
              spots.push_back({flux.flux_unit * list[k].flux,
                               INFINITY,
                               flux.surface.slab.grid.point_at(list[k].place),
                               pair,
                               side});
              recover(flux, field, list[k], relative_error, spots.back());
            }
        }
    std::stable_sort(
      spots.begin(), spots.end(), [](const HotSpot &a, const HotSpot &b) {
        return a.flux > b.flux;
      });
    return spots;
  }

  HotSpot peak_of(const std::vector<HotSpot>                 &spots,
                  const std::function<bool(const HotSpot &)> &is_wanted)
  {
    auto spot = std::find_if(spots.begin(), spots.end(), is_wanted);
    Assert(spot != spots.end(), dealii::ExcInternalError());
    HotSpot peak = *spot;
    for (; spot != spots.end() && std::isfinite(peak.error); ++spot)
      if (!is_wanted(*spot))
        continue;
      else if (std::isfinite(spot->error))
        peak.error = std::max(peak.error, spot->flux + spot->error - peak.flux);
      else if (unresolved_excess * spot->flux > peak.flux + peak.error)
        peak = {peak.flux, INFINITY, spot->point, spot->pair, spot->side};
    return peak;
  }

  std::vector<HotSpot> highest_apart(const std::vector<HotSpot> &spots,
                                     const ImageGrid            &grid,
                                     const unsigned int          count)
  {
    const auto are_near = [&](const HotSpot &a, const HotSpot &b) {
      Vector3 distance = {};
      for (unsigned int d = 0; d < grid.dim; ++d)
        distance[d] = (a.point[d] - b.point[d]) / grid.spacing[d];
      return length(distance) < PeakCandidates::block;
    };
    std::vector<HotSpot> highest;
    for (const HotSpot &spot : spots)
      if (highest.size() < count && spot.flux > 0 &&
          std::none_of(
            highest.begin(), highest.end(), [&](const HotSpot &other) {
              return are_near(spot, other);
            }))
        highest.push_back(spot);
    return highest;
  }
} // namespace Interflux::internal::Scans
