#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/geometry/solids/coordinates.h>
#include <interflux/internal/scans/edge_contacts.h>
#include <interflux/internal/scans/local_recovery.h>
#include <interflux/internal/scans/probe.h>
#include <interflux/internal/scans/scan_errors.h>
#include <interflux/internal/scans/voxel_flux.h>
#include <interflux/internal/scans/walls.h>

#include <numeric>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// In voxels. A probe's values are compared with a fit in a ball of this
    /// radius.
    constexpr double probe_fit_radius = 5;

    /// The share of the flux that may be wrong within a voxel of an interface,
    /// in a way that the fit follows. It falls with the square of the distance.
    constexpr double ripple_beside_interface = 0.15;

    /// If corners leave this share of a skin's flux in doubt, its peak is
    /// unknown.
    constexpr double unresolved_corner = 0.01;

    /// The error of a probe's flux counts against its size plus this share of
    /// the flux that the range of u drives across the image.
    constexpr double least_probe_share = 0.1;

    /// That of the image along x, if it were all of its poorest conductor.
    double least_conductance(const Network &network)
    {
      const ImageGrid &grid = network.slab.grid;
      const double     length =
        static_cast<double>(grid.extent[0]) * grid.spacing[0];
      return network.conductivities.least[0] * grid.n_voxels() *
             grid.voxel_volume() / (length * length);
    }

    /// The share of the conductors' volume that may belong to another material.
    double relative_volume_error(const SurfaceSurvey &survey)
    {
      const Network &network = survey.flux.network;
      double         error = 0, n_voxels = 0;
      for (std::size_t p = 0; p < survey.totals.size(); ++p)
        for (const MaterialIndex m : survey.flux.surface.pairs()[p])
          error += network.laws.conducts(m) ? survey.totals[p].volume_error : 0;
      for (unsigned int m = 0; m < network.laws.n_materials(); ++m)
        n_voxels += network.laws.conducts(m) ?
                      network.microstructure.voxel_counts()[m] :
                      0;
      return error > 0 ? error / (n_voxels * network.slab.grid.voxel_volume()) :
                         0;
    }
  } // namespace

  ScanErrors::ScanErrors(const ScanField     &field,
                         const SurfaceSurvey &survey,
                         const double         tolerance,
                         const ScanHistory   &history)
    : field(field)
    , survey(survey)
    , network(survey.flux.network)
    , tolerance(tolerance)
    , history(history)
  {
    // A flow that the time steps do not resolve is as good as none, and its
    // shape is no reason for doubt.
    flow                     = history.resolution > 0 ?
                                 history.resolution * least_conductance(network) :
                                 0;
    const double dissipation = field.dissipation + history.resolution * flow;

    const ImageGrid &grid = network.slab.grid;
    const BulkErrors bulk = find_bulk_errors(network, field);
    for (const std::vector<double> *flows :
         {&field.outflows.gross, &bulk.production})
      flow = std::max(flow, *std::max_element(flows->begin(), flows->end()));

    PairTotals all;
    double     misplaced = 0;
    for (std::size_t p = 0; p < survey.totals.size(); ++p)
      {
        const PairTotals &totals = survey.totals[p];
        all += totals;
        flow = std::max(flow, std::abs(totals.total_flux));
        for (const MaterialIndex m : survey.flux.surface.pairs()[p])
          misplaced +=
            bulk.production[m] * totals.volume_error /
            (network.microstructure.voxel_counts()[m] * grid.voxel_volume());
      }
    volume_share = history.range > 0 ? relative_volume_error(survey) : 0;

    at_corners =
      corner_errors(network,
                    field.loads,
                    field.u,
                    std::max({field.tied_values[1] - field.tied_values[0],
                              -field.tied_values[0],
                              field.tied_values[1]}));
    if (flow > 0)
      share = (misplaced + all.flux_error +
               std::accumulate(at_corners.begin(), at_corners.end(), 0.)) /
              flow;
    if (!(dissipation > 0))
      return;

    // The necks' term is linear in their areas. Where it exceeds the whole flow
    // they are narrow, and conduct in proportion to their radii.
    const double of_necks = (all.neck_bias + all.neck_scatter()) / dissipation;
    share += (all.dissipation_error + bulk.dissipation +
              dissipation_at_edges(network, field.u)) /
               dissipation +
             std::min(of_necks, std::sqrt(of_necks));
  }

  bool ScanErrors::has_flow() const
  {
    return network.contacts.empty() || history.range > 0 ||
           field.dissipation >
             -tolerance * tolerance * field.outflows.dissipation_change;
  }

  /// The error of a product of two fields is bounded by the geometric mean of
  /// their own. A total whose terms cancel by conservation is still subject to
  /// the solver's error.
  double ScanErrors::of_total(const double gross, const double decay) const
  {
    return (1 + decay) * share * std::sqrt(std::min(gross, flow)) *
             std::sqrt(flow) +
           field.outflows.imbalance + tolerance * gross;
  }

  std::set<unsigned int> ScanErrors::infinite_totals() const
  {
    const std::vector<Condition> &conditions = field.loads.conditions;
    if (conditions.empty())
      return {};
    std::set<unsigned int> found = find_meeting_values(
      field.loads, network, field.tied_values[1] - field.tied_values[0]);
    for (const auto &[first, second] : survey.flux.surface.pairs())
      {
        const auto is_held = [&](const unsigned int boundary) {
          return conditions[boundary].kind == Condition::value &&
                 !conditions[boundary].data.function &&
                 field.outflows.gross[boundary] > 0;
        };
        if (const unsigned int a = first_skin + first, b = first_skin + second;
            is_held(a) && is_held(b) &&
            conditions[a].data.constant != conditions[b].data.constant)
          found.insert({a, b});
      }
    return found;
  }

  void ScanErrors::record_totals(const Summary                 &summary,
                                 const double                   decay,
                                 std::map<std::string, double> &errors) const
  {
    const std::set<unsigned int> infinite = infinite_totals();
    const bool                   has_voids =
      std::any_of(summary.materials.begin(),
                  summary.materials.end(),
                  [](const Summary::InMaterial &material) {
                    return material.is_void && material.fraction > 0;
                  });
    for (const auto &entry : summary.boundary_fluxes)
      {
        const unsigned int face  = entry.first;
        const double       gross = field.outflows.gross[face];
        double            &error = errors[answer_path("boundary_fluxes", face)];
        // Between plates the totals follow from the dissipation, which squares
        // the solver's error.
        if (field.loads.conditions.empty())
          error = (share + tolerance * tolerance) * gross;
        else if (const Condition &condition = field.loads.conditions[face];
                 condition.kind != Condition::flux || condition.law ||
                 condition.data.function || (has_voids && gross > 0))
          error = infinite.count(face) > 0 ? INFINITY : of_total(gross, decay);
      }

    double all = 0;
    for (std::size_t p = 0; p < survey.totals.size(); ++p)
      {
        const PairTotals &totals = survey.totals[p];
        double &error = errors[answer_path("interfaces", p, "total_flux")];
        if (!survey.flux.is_crossed(p))
          continue;
        error = std::max(of_total(totals.gross_flux, decay), totals.flux_error);
        for (const MaterialIndex m : survey.flux.surface.pairs()[p])
          if (summary.materials[m].is_void)
            {
              error = infinite.count(first_skin + m) > 0 ? INFINITY : error;
              errors[answer_path("boundary_fluxes",
                                 summary.materials[m].name)] += error;
              // The flux peaks in a corner that the voxels do not resolve.
              if (std::isinf(error) ||
                  at_corners[m] > unresolved_corner * totals.gross_flux)
                for (auto &[path, of_peak] : errors)
                  if (path.rfind(answer_path("interfaces", p, "max_"), 0) ==
                        0 ||
                      (path.rfind("peak_", 0) == 0 && of_peak > 0))
                    of_peak = INFINITY;
            }
        all += error;
      }
    errors["total_flux_inside"] = errors["total_flux_outside"] = all;
  }

  /// An interface may matter little to the flow and much to u on one side, as
  /// round a small heated body.
  std::vector<double> ScanErrors::of_values(const double range,
                                            const double driving) const
  {
    std::vector<double> errors = network.contacts.error_weights();
    for (double &error : errors)
      error = (std::min(std::max(share, volume_share), 1.) * driving +
               tolerance * range) /
              error;
    for (std::size_t p = 0; p < survey.totals.size(); ++p)
      if (const PairTotals &totals = survey.totals[p]; totals.gross_flux > 0)
        for (const MaterialIndex m : survey.flux.surface.pairs()[p])
          errors[m] = std::max(errors[m],
                               network.contacts.unscaled(
                                 m, totals.jump_error / totals.gross_flux));
    return errors;
  }

  double ScanErrors::driving_range(const Summary &summary,
                                   const double   range) const
  {
    if (network.contacts.empty() || network.contacts.has_scales() ||
        summary.time)
      return range;

    double within = 0;
    for (const Summary::InMaterial &material : summary.materials)
      within += material.max_u.value_or(0) - material.min_u.value_or(0);
    return std::min(range,
                    std::max(within, flow > 0 ? field.dissipation / flow : 0));
  }

  double ScanErrors::change_near(const std::vector<double> &point) const
  {
    const Slab &slab  = network.slab;
    const auto  voxel = *slab.grid.voxel_at(point.data());
    double      sum   = 0;
    for (unsigned int d = 0; d < slab.grid.dim && slab.owns(voxel); ++d)
      sum += std::abs(flux_in_voxel(network, field.u, voxel)[d]) *
             slab.grid.spacing[d] /
             network.conductivities.at(slab.index(voxel), d);
    return sum_over_ranks(sum, slab.communicator);
  }

  /// The steps of a segmented image distort a body by about its displacement,
  /// and so tilt the flux all through it.
  double ScanErrors::distortion_of(const MaterialIndex m) const
  {
    // A contour of greys has no steps, and is this much truer.
    constexpr double of_contour = 1. / 3;

    double displaced = 0;
    for (std::size_t p = 0; p < survey.totals.size(); ++p)
      if (const MaterialPair &pair = survey.flux.surface.pairs()[p];
          pair[0] == m || pair[1] == m)
        displaced += survey.totals[p].volume_error *
                     (1 - survey.flux.ratio_of_conductivities(p));
    return (network.microstructure.follows_greys() ? of_contour : 1) *
           displaced /
           (network.microstructure.voxel_counts()[m] *
            network.slab.grid.voxel_volume());
  }

  std::vector<double> ScanErrors::near_probe(const Probe &probe) const
  {
    const ImageGrid &grid  = network.slab.grid;
    Vector3          place = {};
    for (unsigned int d = 0; d < grid.dim; ++d)
      place[d] = (probe.point[d] - grid.origin[d]) / grid.spacing[d];
    const Neighborhood::Body body =
      Neighborhood(network, field, place)
        .body_of(material_at(network.microstructure, probe.point));
    const LocalRecovery recovery(network, field, body, probe_fit_radius);
    double              distance = INFINITY;
    for (const Neighborhood::Border &border : body.borders)
      distance = std::min(distance, length(border.offset));
    const double ripple = ripple_beside_interface *
                          length(recovery.at({}).flux) /
                          std::pow(std::max(distance, 1.), 2);
    const LocalRecovery::Values fitted  = recovery.at({}),
                                checked = recovery.check_at({});
    std::vector<double> errors          = {std::abs(probe.u - fitted.u) +
                                           std::abs(checked.u - fitted.u) +
                                           recovery.misfit};
    for (unsigned int d = 0; d < grid.dim; ++d)
      errors.push_back(std::abs(probe.flux[d] - fitted.flux[d]) +
                       std::abs(checked.flux[d] - fitted.flux[d]) +
                       recovery.noise + ripple);
    return errors;
  }

  void ScanErrors::record(Summary &summary) const
  {
    std::map<std::string, double> &errors = summary.estimated_errors;

    auto [least, most] = field.tied_values;
    for (const Summary::InMaterial &material : summary.materials)
      {
        least = std::min(least, material.min_u.value_or(least));
        most  = std::max(most, material.max_u.value_or(most));
      }
    const double spread = std::max({most - least, history.resolution, 0.}),
                 decay  = spread > 0 ?
                            std::log(std::max(history.range / spread, 1.)) :
                            0,
                 range  = history.is_held ? (1 + decay) * spread :
                                            std::max(spread, history.range);

    record_totals(summary, decay, errors);
    if (summary.time)
      errors["time/stored_energy"] = errors["time/supplied_energy"] =
        (std::max(share, volume_share) + tolerance) * history.moved_energy;

    const std::vector<double> in_material =
      of_values(range, driving_range(summary, range));

    // The extremes are those of the centres, and the material goes on for up to
    // a voxel.
    for (std::size_t m = 0; m < summary.materials.size(); ++m)
      if (const Summary::InMaterial &material = summary.materials[m];
          material.mean_u)
        {
          errors[answer_path("materials", material.name, "mean_u")] =
            in_material[m];
          errors[answer_path("materials", material.name, "min_u")] =
            in_material[m] + change_near(material.min_u_at);
          errors[answer_path("materials", material.name, "max_u")] =
            in_material[m] + change_near(material.max_u_at);
        }
    for (const auto &entry : summary.floating_values)
      errors[answer_path("floating_values", entry.first)] =
        std::max(share, volume_share) * driving_range(summary, range) +
        tolerance * range;

    const ImageGrid &grid = network.slab.grid;
    for (std::size_t k = 0; k < summary.probes.size(); ++k)
      {
        const Probe              &probe = summary.probes[k];
        const std::vector<double> local = near_probe(probe);
        const Vector3             beta  = conductivity_at(network, probe.point);
        const MaterialIndex       m =
          material_at(network.microstructure, probe.point);
        errors[answer_path("probes", k, "u")] = local[0] + in_material[m];
        const double size                     = std::sqrt(
          internal::dot(grid.dim, probe.flux.data(), probe.flux.data()));
        for (unsigned int d = 0; d < grid.dim; ++d)
          {
            const double driven = beta[d] * spread /
                                  network.contacts.error_weights()[m] /
                                  (static_cast<double>(grid.extent[d]) *
                                   grid.spacing[d]),
                         error = local[1 + d] + distortion_of(m) * size +
                                 ((1 + decay) * share + tolerance) *
                                   (size + least_probe_share * driven);
            errors[answer_path("probes", k, "flux", d)]  = error;
            errors[answer_path("probes", k, "field", d)] = error / beta[d];
          }
      }
  }
} // namespace Interflux::internal::Scans
