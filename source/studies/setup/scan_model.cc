#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/machine.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/images/image_scan.h>
#include <interflux/internal/problem/materials.h>
#include <interflux/internal/problem/refusals.h>
#include <interflux/internal/scans/memory.h>
#include <interflux/internal/scans/probe.h>
#include <interflux/internal/studies/checks.h>
#include <interflux/internal/studies/setup/defaults.h>
#include <interflux/internal/studies/setup/equations.h>
#include <interflux/internal/studies/setup/regions.h>
#include <interflux/internal/studies/setup/scan_model.h>

#include <deal.II/base/mpi.h>

namespace Interflux::internal
{
  namespace
  {
    /// Rounding in the better conductor drowns the flux in the poorer beyond
    /// this.
    constexpr double largest_contrast = 1e12;

    template <int dim>
    Point<dim> point_of(const Scans::Vector3 &coordinates)
    {
      Point<dim> point;
      for (unsigned int d = 0; d < dim; ++d)
        point[d] = coordinates[d];
      return point;
    }

    template <int dim>
    Scans::FaceCondition on_face(const BoundaryCondition<dim> &given,
                                 const unsigned int            face,
                                 const unsigned int            n_materials)
    {
      Tensor<1, dim> normal;
      normal[face / 2] = face % 2 == 0 ? -1 : 1;
      const auto adapt =
        [&, key = key_of(given)](const BoundaryFunction<dim> &function,
                                 const auto check) -> Scans::MaterialFunction {
        if (!function)
          return {};
        return [=](const Scans::Vector3 &at, const Scans::MaterialIndex m) {
          const Point<dim> point = point_of<dim>(at);
          return check(
            function(point, normal, m + 1U == n_materials ? outside : inside),
            key,
            point);
        };
      };
      return {given.kind == BoundaryCondition<dim>::value ?
                Scans::FaceCondition::value :
              given.kind == BoundaryCondition<dim>::flux ?
                Scans::FaceCondition::flux :
                Scans::FaceCondition::transfer,
              adapt(given.data, &checked<dim>),
              adapt(given.coefficient, &checked_sign<dim>)};
    }

  } // namespace

  ScanModel::ScanModel(Case whole_case, MPI_Comm communicator)
    : given(std::move(whole_case))
    , settings(settings_of(given))
  {
    grid.dim      = given.dimension;
    grid.periodic = periodic_directions(given);
    check_directions(grid.dim, settings);
    if (grid.dim == 2)
      read_laws<2>();
    else
      read_laws<3>();
    read_voxels(communicator);
    for (unsigned int m = 0; m < problem.names.size(); ++m)
      set_volume(m,
                 static_cast<double>(voxels->voxel_counts()[m]) *
                   grid.voxel_volume());
    check_probes();

    double least = INFINITY, most = 0;
    for (unsigned int m = 0; m < problem.names.size(); ++m)
      if (const double beta = problem.laws.conductivity(m);
          voxels->voxel_counts()[m] == 0)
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
      else if (beta > 0)
        {
          least = std::min(least, beta);
          most  = std::max(most, beta);
        }
    if (most > largest_contrast * least)
      warnings.emplace_back(
        "The conductivities differ by more than 1e12, so rounding may spoil "
        "the flux through the poorest "
        "material. If it is meant not to conduct, set its Conductivity to 0.");
  }

  template <int dim>
  void ScanModel::read_laws()
  {
    Problem<dim> laws = make_problem<dim>(given);
    // The voxels say where each material is, so any level set declares it.
    if (has_inside(given))
      laws.level_set = constant<dim>(1.);
    for (auto &region : laws.regions)
      region.level_set = constant<dim>(1.);
    boundaries = box_boundaries(dim, grid.periodic);
    add_skins(given, boundaries);
    add_boundary_conditions(given, boundaries, laws);
    if (settings.effective_conductivity != Homogenization::no)
      check_undriven(laws);

    const auto materials = std::make_shared<Materials<dim>>(laws);
    set_volume = [materials](const unsigned int m, const double volume) {
      materials->set_volume(materials->used()[m], volume);
    };
    const auto         &used = materials->used();
    std::vector<double> conductivities;
    for (const unsigned int m : used)
      {
        const Coefficients<dim> &material = (*materials)[m];
        problem.names.push_back(material.name);
        conductivities.push_back(
          material.is_void ? 0 : material.conductivity(Point<dim>())[0][0]);
        if (material.material.source && !material.is_void)
          problem.source_key = material.source_key;
      }
    if (!problem.source_key.empty())
      problem.source = [materials](const Scans::Vector3      &point,
                                   const Scans::MaterialIndex m) {
        return (*materials)[materials->used()[m]].source(point_of<dim>(point));
      };
    else
      problem.source_key = "Boundary/Fluxes";

    problem.laws = Scans::Laws(conductivities);
    for (unsigned int a = 0; a < used.size(); ++a)
      for (unsigned int b = 0; b < used.size(); ++b)
        if (const std::array pair = {used[a], used[b]};
            a != b && materials->oriented(used[a], used[b]) == pair)
          {
            problem.oriented.push_back(
              {Scans::MaterialIndex(a), Scans::MaterialIndex(b)});
            const ContactLaw<dim> &law = materials->contact(pair);
            problem.laws.set_resistance(
              a, b, law.check(law.unchecked_at({}), {}).resistance);
          }
    for (const auto &[face, condition] : laws.boundary)
      problem.faces.at(face) = on_face(condition, face, used.size());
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
    ScanImage image = read_scan_image(name_of(given.interface.file),
                                      grid.dim,
                                      labels,
                                      options,
                                      choose_layers,
                                      communicator);
    std::copy_n(image.extent.begin(), 3, grid.extent.begin());
    grid.spacing       = image.voxel_size;
    const bool is_grey = !image.greys.empty();

    notes    = image.notes;
    warnings = image.warnings;
    notes.emplace_back(!is_smooth ? "Solving on the staircase of the voxels." :
                       is_grey    ? "Solving on the image's own grid, with the "
                                    "contour of the greys as the interface." :
                                    "Solving on the image's own grid, with its "
                                    "staircase smoothed and its topology kept.");

    slab.emplace(grid, communicator);
    voxels.emplace(
      *slab, slab->field_of(std::move(image.classes)), problem.names.size());
    Scans::Workload workload;
    workload.n_facets = voxels->n_facets();
    workload.n_ranks  = slab->n_ranks;
    workload.n_kept =
      settings.effective_conductivity != Homogenization::periodic ?
        0 :
        (settings.directions.empty() ? grid.dim : settings.directions.size()) -
          1;
    for (unsigned int m = 0; m < problem.names.size(); ++m)
      workload.n_conducting +=
        problem.laws.conductivity(m) > 0 ? voxels->voxel_counts()[m] : 0;
    Scans::check_fits(grid, workload, available);

    if (is_smooth && is_grey)
      voxels->follow_contour(slab->field_of(std::move(image.greys)));
    else if (is_smooth)
      voxels->smooth();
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
        if (Scans::conductivity_at(*voxels, problem.laws, point) == 0)
          refuse_probe(point, true);
      }
  }

  std::vector<std::string> ScanModel::unused_input(const Summary &summary) const
  {
    std::vector<std::string> found;
    for (const auto &[id, condition] :
         read_boundary_formulas(given, boundaries))
      if (summary.boundary_fluxes.count(id) == 0 &&
          (condition.is_named || summary.boundary_fluxes.empty()))
        found.push_back(condition.key + ": No material touches the boundary " +
                        quote(boundaries.labels.at(id)) +
                        ", so its condition has no effect.");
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
