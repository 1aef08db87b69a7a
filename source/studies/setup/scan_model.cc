#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/machine.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/images/image_scan.h>
#include <interflux/internal/problem/refusals.h>
#include <interflux/internal/scans/memory.h>
#include <interflux/internal/scans/probe.h>
#include <interflux/internal/studies/setup/defaults.h>
#include <interflux/internal/studies/setup/regions.h>
#include <interflux/internal/studies/setup/scan_model.h>

#include <interflux/internal/studies/step_control.h>

#include <deal.II/base/mpi.h>

namespace Interflux::internal
{
  ScanModel::ScanModel(Case whole_case, MPI_Comm communicator)
    : given(std::move(whole_case))
    , settings(settings_of(given))
  {
    // As for the finite elements, the steps aim at a tenth of the grid's error,
    // which on a scan is about a percent.
    constexpr double step_tolerance = 1e-3;
    if (given.time.tolerance.empty())
      settings.time.tolerance = step_tolerance;

    grid.dim      = given.dimension;
    grid.periodic = periodic_directions(given);
    check_directions(grid.dim, settings);
    boundaries = box_boundaries(grid.dim, grid.periodic);
    add_skins(given, boundaries);
    settings.terminals = read_terminals(given, boundaries);
    const ScanEquations equations =
      (grid.dim == 2 ?
         make_scan_equations<2> :
         make_scan_equations<3>)(given, settings, boundaries, samples);
    problem = equations.problem;
    read_voxels(communicator);
    for (unsigned int m = 0; m < problem.names.size(); ++m)
      equations.set_volume(m, voxels->voxel_counts()[m] * grid.voxel_volume());
    if (problem.laws.is_transient)
      problem.data = equations.watch_data(grid, range_of_samples);
    check_probes();

    for (unsigned int m = 0; m < problem.names.size(); ++m)
      if (voxels->voxel_counts()[m] == 0)
        {
          if (m + 1 < problem.names.size() && !has_inside(given))
            warnings.push_back(title_of(given.materials[m]) +
                               ": The material claims nothing. No voxel has "
                               "its labels, or later materials take them.");
          else if (has_inside(given))
            warnings.emplace_back(
              "All voxels are on one side of the threshold, so the problem is "
              "solved for one material.");
        }
  }

  Scans::Workload ScanModel::workload() const
  {
    Scans::Workload workload;
    workload.n_facets = voxels->n_facets();
    workload.n_ranks  = slab->n_ranks;
    if (settings.effective_conductivity == Homogenization::periodic)
      workload.n_kept =
        (settings.directions.empty() ? grid.dim : settings.directions.size()) -
        1;

    bool is_isotropic = true;
    for (unsigned int m = 0; m < problem.names.size(); ++m)
      {
        workload.n_conducting +=
          problem.laws.conducts(m) ? voxels->voxel_counts()[m] : 0;
        is_isotropic = is_isotropic && problem.laws[m].conductivity.size() == 1;
      }
    workload.n_floats =
      (samples.empty() ? 0 : 1) + (problem.laws.has_ground() ? 1 : 0);
    if (problem.laws.any(std::mem_fn(&Scans::Laws::Material::varies)))
      workload.n_floats += is_isotropic ? 1 : grid.dim;
    workload.n_kept += (problem.loads.has_load() ? 1 : 0) +
                       (problem.loads.has_ambient() ? 1 : 0);
    // The iterates, the tangents at two of them, and what Anderson's method
    // keeps.
    constexpr unsigned int fields_of_an_iteration = 17;
    workload.n_kept += problem.laws.is_nonlinear() ? fields_of_an_iteration : 0;
    workload.has_law_points =
      problem.laws.has_supply_of_u && problem.laws.has_skins();
    workload.has_contact_links = problem.laws.has_contacts();
    workload.n_floats += problem.floating.size();

    // Time keeps the past values and their errors, and a step has six fields of
    // doubles and two of floats.
    if (problem.laws.is_transient)
      {
        workload.n_kept += StepControl::most_values + 6;
        workload.n_floats += StepControl::most_values + 2;
      }
    return workload;
  }

  void ScanModel::read_voxels(MPI_Comm communicator)
  {
    const bool   is_smooth = settings.space != Space::voxel;
    const auto   labels    = labels_of(given);
    const double available = available_memory(communicator);
    ImageOptions options   = image_options_of(given);
    options.check_extent   = [&](const std::array<std::size_t, 3> &extent) {
      std::copy_n(extent.begin(), 3, grid.extent.begin());
      Scans::check_fits(grid, {}, available);
    };
    const auto choose_layers = [&](const std::array<std::size_t, 3> &extent) {
      std::copy_n(extent.begin(), 3, grid.extent.begin());
      Scans::check_division(grid, communicator);
      const Scans::Slab own(grid, communicator);
      return std::array{std::size_t(own.begin[own.split_axis]),
                        std::size_t(own.end[own.split_axis])};
    };
    const auto materials = materials_of(given);
    const bool has_grey  = std::any_of(
      materials.begin(), materials.end(), [&](const auto &material) {
        return !key_with_grey(*material.data, given).empty();
      });
    const SampleUse use   = !has_grey            ? SampleUse::classes :
                            materials.size() > 1 ? SampleUse::both :
                                                   SampleUse::coefficients;
    ScanImage       image = read_scan_image(name_of(given.interface.file),
                                      grid.dim,
                                      labels,
                                      options,
                                      use,
                                      choose_layers,
                                      communicator);
    std::copy_n(image.extent.begin(), 3, grid.extent.begin());
    grid.spacing       = image.voxel_size;
    const bool is_grey = !image.greys.empty();

    notes    = image.notes;
    warnings = image.warnings;
    notes.emplace_back(use == SampleUse::coefficients ?
                         "Solving on the image's own grid." :
                       !is_smooth ? "Solving on the staircase of the voxels." :
                       is_grey    ? "Solving on the image's own grid, with the "
                                    "contour of the greys as the interface." :
                                    "Solving on the image's own grid, with its "
                                    "staircase smoothed and its topology kept.");

    slab.emplace(grid, communicator);
    voxels.emplace(
      *slab, slab->field_of(std::move(image.classes)), problem.names.size());
    if (has_grey)
      {
        const auto [least, greatest] =
          std::minmax_element(image.samples.begin(), image.samples.end());
        range_of_samples = {Utilities::MPI::min(*least, communicator),
                            Utilities::MPI::max(*greatest, communicator)};
        samples          = slab->field_of(std::move(image.samples));
      }
    Scans::check_fits(grid, workload(), available);

    if (is_smooth && is_grey)
      voxels->follow_contour(slab->field_of(std::move(image.greys)));
    else if (is_smooth)
      voxels->smooth();
    if (!is_grey && (problem.laws.has_skins() || problem.laws.has_contact_of_u))
      voxels->widen_normals();
  }

  void ScanModel::check_probes() const
  {
    for (const std::vector<double> &point : settings.probes)
      {
        for (unsigned int d = 0; d < grid.dim; ++d)
          if (const double length = grid.extent[d] * grid.spacing[d];
              std::abs(point[d] / length - 0.5) > 0.5 + 1e-10)
            throw InputError("Analysis/Probes",
                             "A point has " + std::string(1, "xyz"[d]) + " = " +
                               exact_text(point[d]) +
                               ", and the image runs from 0 to " +
                               exact_text(length) + ".");
        if (!problem.laws.conducts(Scans::material_at(*voxels, point)))
          refuse_probe(point, true);
      }
  }

  std::vector<std::string> ScanModel::unused_input(const Summary &summary) const
  {
    std::vector<std::string> found;
    for (const auto &[id, condition] :
         read_boundary_formulas(given, boundaries))
      {
        Settings::Terminal boundary;
        add_to_electrode(id, boundaries, boundary);
        const bool is_skin = id >= Boundaries::first_skin;
        if (!inflow_through(boundary, summary) &&
            (is_skin || condition.is_named || summary.boundary_fluxes.empty()))
          found.push_back(untouched_boundary_warning(
            condition.key,
            is_skin ? boundaries.voids[id - Boundaries::first_skin] :
                      boundaries.labels.at(id)));
      }
    for (const Case::Contact &contact : given.contacts)
      if (std::none_of(summary.interfaces.begin(),
                       summary.interfaces.end(),
                       [&](const Summary::OnInterface &pair) {
                         return pair.inside == contact.inside &&
                                pair.outside == contact.outside;
                       }))
        found.push_back(title_of(contact) + ": The materials " +
                        quote(contact.inside) + " and " +
                        quote(contact.outside) +
                        " never touch, so this contact has no effect.");
    return found;
  }
} // namespace Interflux::internal
