#include <interflux/internal/analysis/gross_flow.h>
#include <interflux/internal/problem/refusals.h>
#include <interflux/internal/scans/probe.h>
#include <interflux/internal/studies/checks.h>
#include <interflux/internal/studies/effective_conductivity.h>
#include <interflux/internal/studies/scan_study.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace Interflux::internal
{
  using namespace Scans;

  namespace
  {
    constexpr double not_computed = std::numeric_limits<double>::quiet_NaN();

    /// An effective conductivity is an energy, whose error is the square of the
    /// solver's. Other totals have that error itself.
    double tolerance_of(const Settings &settings)
    {
      return settings.solver_tolerance > 0 ? settings.solver_tolerance :
             settings.effective_conductivity == Homogenization::no ? 1e-6 :
                                                                     3e-3;
    }
    struct Statistics
    {
      double sum = 0, least = INFINITY, most = -INFINITY;
      /// The voxels that have those two, counted with x running fastest. The
      /// first of equal ones wins.
      Index least_at = 0, most_at = 0;

      void add(const Statistics &other)
      {
        sum += other.sum;
        if (std::pair(other.least, other.least_at) < std::pair(least, least_at))
          std::tie(least, least_at) = std::pair(other.least, other.least_at);
        if (std::pair(-other.most, other.most_at) < std::pair(-most, most_at))
          std::tie(most, most_at) = std::pair(other.most, other.most_at);
      }
    };

    std::vector<double> center_of(const ImageGrid &grid, Index voxel)
    {
      std::vector<double> center;
      for (unsigned int d = 0; d < grid.dim; voxel /= grid.extent[d++])
        center.push_back(grid.origin[d] +
                         (static_cast<double>(voxel % grid.extent[d]) + 0.5) *
                           grid.spacing[d]);
      return center;
    }

    /// Add the @p parts, which have one entry for each material in turn.
    std::vector<Statistics> folded(const std::vector<Statistics> &parts,
                                   const std::size_t              n_materials)
    {
      std::vector<Statistics> whole(n_materials);
      for (std::size_t k = 0; k < parts.size(); ++k)
        whole[k % n_materials].add(parts[k]);
      return whole;
    }

    /// Those of u in each material. Collective.
    std::vector<Statistics> statistics_of(const Microstructure     &voxels,
                                          const LargeArray<double> &u)
    {
      // Neighbours take turns among some entries, or each would wait for the
      // last.
      constexpr Index          n_turns = 4;
      const Slab              &slab    = voxels.slab;
      const std::vector<Index> bands   = bands_of(slab);
      const Index              n       = slab.grid.extent[0],
                  n_materials          = voxels.voxel_counts().size();
      std::vector<Statistics> parts((bands.size() - 1) * n_materials);
      for_ranges(bands.size() - 1, 1, [&](const Index from, const Index to) {
        for (Index band = from; band < to; ++band)
          {
            std::vector<Statistics> own(n_turns * n_materials);
            for (Index number = bands[band]; number < bands[band + 1]; ++number)
              {
                const Row   row = slab.row(number);
                const Index shift =
                  (row.z * slab.grid.extent[1] + row.y) * n - row.start;
                for (Index i = row.start; i < row.start + n; ++i)
                  own[(i & (n_turns - 1)) * n_materials + voxels.material(i)]
                    .add({u[i], u[i], u[i], i + shift, i + shift});
              }
            own = folded(own, n_materials);
            std::copy(own.begin(), own.end(), &parts[band * n_materials]);
          }
      });
      return folded(concatenate(folded(parts, n_materials), slab.communicator),
                    n_materials);
    }
  } // namespace

  ScanStudy::ScanStudy(const Microstructure &microstructure,
                       const ScanProblem    &problem,
                       const Settings       &settings)
    : microstructure(microstructure)
    , grid(microstructure.slab.grid)
    , problem(problem)
    , settings(settings)
    , axes(settings.effective_conductivity == Homogenization::no ?
             std::vector{0U} :
             conductivity_axes(grid.dim, settings))
    , clock(settings)
  {}

  Summary
  ScanStudy::run(const std::array<SurveyScope, 2>                &scopes,
                 const std::function<void(const ScanSolution &)> &take_solution)
  {
    setup_system();
    for (const unsigned int axis : axes)
      {
        ScanField field = solve(axis);

        // The surface can then have the multigrid's memory.
        if (axis == axes.back())
          solver.reset();

        clock.enter(&Seconds::recovery, "recovery");
        if (!surface)
          surface.emplace(microstructure, problem.oriented);
        const SurfaceFlux   flux(*surface, *network, field.u);
        const SurfaceSurvey survey(flux, scopes[axis == axes[0] ? 0 : 1]);

        clock.enter(&Seconds::analysis, "analysis");
        if (axis == axes[0])
          {
            describe_materials(field);
            describe_interfaces(survey);
            describe_totals(field, survey);
            read_probes(field);
          }

        clock.enter(&Seconds::output, "output");
        take_solution({*network, field.u, survey, axis, axis == axes[0]});
        if (settings.effective_conductivity != Homogenization::no)
          add_conductivity(axis, field, survey.dissipation_error);
        if (keeps_fields ||
            settings.effective_conductivity == Homogenization::periodic)
          earlier.emplace_back(axis, std::move(field));
      }
    summary.seconds = clock.read();
    return summary;
  }

  void ScanStudy::revisit(
    const std::size_t                                index,
    const SurveyScope                               &scope,
    const std::function<void(const ScanSolution &)> &take_solution) const
  {
    const auto &[axis, field] = earlier.at(index);
    const SurfaceFlux flux(*surface, *network, field.u);
    take_solution(
      {*network, field.u, SurfaceSurvey(flux, scope), axis, index == 0});
  }

  void ScanStudy::setup_system()
  {
    clock.enter(&Seconds::assembly, "assembly");
    solver.emplace(network.emplace(microstructure, problem.laws));
    summary.cells     = grid.n_voxels();
    summary.cell_size = std::pow(grid.voxel_volume(), 1. / grid.dim);
    summary.space =
      microstructure.is_smooth() ? Space::smooth_voxel : Space::voxel;
    summary.recovery  = Recovery::average;
    summary.solver    = Solver::multigrid;
    first_solve_start = MPI_Wtime();
  }

  ScanField ScanStudy::solve(const unsigned int axis)
  {
    const Homogenization kind = settings.effective_conductivity;
    const std::string    along =
      kind == Homogenization::no ? "" : std::string(" along ") + "xyz"[axis];
    clock.enter(&Seconds::solve, ("solve" + along).c_str());

    IterationControl control;
    control.tolerance       = tolerance_of(settings);
    control.most_iterations = settings.maximum_iterations;
    if (settings.progress)
      control.progress = [&](const unsigned int iteration, const double share) {
        const double done =
          std::find(axes.begin(), axes.end(), axis) - axes.begin() + share;
        settings.progress(
          {"solve" + along,
           iteration,
           0,
           (MPI_Wtime() - first_solve_start) * (axes.size() / done - 1)});
      };

    ScanField field =
      kind == Homogenization::plates ?
        solver->between_plates(axis, control) :
      kind == Homogenization::periodic ?
        solver->cell_problem(axis, control) :
        solver->boundary_value_problem(problem.faces, problem.source, control);
    if (field.unbalanced_share > largest_imbalance)
      throw InputError(
        problem.source_key,
        "Nothing ties a piece of material to a value, and " +
          to_text(100 * field.unbalanced_share) +
          "% of its sources and boundary fluxes do not cancel, so it has no "
          "steady state. Set Boundary/Values or Boundary/Transfer, or let the "
          "material round it conduct. If they balance in the specimen, give "
          "each Source as a Power, which the voxels keep exactly.");
    if (!field.converged)
      throw ComputationError(
        "Conjugate gradients did not converge" + along + " in " +
        std::to_string(field.iterations) +
        " iterations. Raise Solver/Maximum iterations or Solver/Tolerance, or "
        "make a "
        "material that hardly conducts a void, with Conductivity = 0.");
    summary.iterations = std::max(summary.iterations, field.iterations);
    if (field.n_floating > 0 && axis == axes[0])
      summary.warnings.push_back(
        (field.n_floating == 1 ?
           "One piece of material is tied to no value, and has" :
           std::to_string(field.n_floating) +
             " pieces of material are tied to no value, and each has") +
        " mean u = 0.");
    return field;
  }

  void ScanStudy::describe_materials(const ScanField &field)
  {
    const std::vector<Statistics> statistics =
      statistics_of(microstructure, field.u);
    for (unsigned int m = 0; m < problem.names.size(); ++m)
      {
        const double         count    = microstructure.voxel_counts()[m];
        Summary::InMaterial &material = summary.materials.emplace_back();
        material.name                 = problem.names[m];
        material.is_void              = problem.laws.conductivity(m) == 0;
        material.fraction             = count / grid.n_voxels();
        material.measure              = count * grid.voxel_volume();
        if (material.is_void || count == 0)
          continue;
        material.mean_u   = statistics[m].sum / count;
        material.min_u    = statistics[m].least;
        material.max_u    = statistics[m].most;
        material.min_u_at = center_of(grid, statistics[m].least_at);
        material.max_u_at = center_of(grid, statistics[m].most_at);
        summary.dofs += static_cast<std::uint64_t>(count);
      }
    summary.inside_fraction = 1 - summary.materials.back().fraction;
  }

  void ScanStudy::describe_interfaces(const SurfaceSurvey &survey)
  {
    for (std::size_t p = 0; p < surface->pairs().size(); ++p)
      {
        const MaterialPair &pair   = surface->pairs()[p];
        const PairTotals   &totals = survey.totals[p];
        const auto          peak   = [&](const unsigned int side) {
          const Vector3 &point = totals.peak_point[side];
          return Peak{totals.peak[side],
                      {point.begin(), point.begin() + grid.dim}};
        };
        summary.interfaces.push_back({problem.names[pair[0]],
                                      problem.names[pair[1]],
                                      totals.area,
                                      totals.total_flux,
                                      peak(totals.peak[1] > totals.peak[0])});
        for (const unsigned int side : {0, 1})
          if (const double beta = problem.laws.conductivity(pair[side]);
              beta > 0)
            summary.interfaces.back()
              .field_peaks[side]
              .emplace(peak(side))
              .flux /= beta;
        summary.interface_measure += totals.area;
        summary.total_flux_inside += totals.total_flux;
        summary.peaks.resize(2, peak(0));
        for (const unsigned int side : {0, 1})
          if (p == 0 || totals.peak[side] > summary.peaks[side].flux)
            summary.peaks[side] = peak(side);
      }
    summary.total_flux_outside = summary.total_flux_inside;
  }

  void ScanStudy::describe_totals(const ScanField     &field,
                                  const SurfaceSurvey &survey)
  {
    const Slab &slab = microstructure.slab;
    double      flow = 0;
    for (unsigned int face = 0; face < 2 * grid.dim; ++face)
      {
        double n_conducting = 0;
        slab.for_face(face, [&](const Index voxel, const auto &) {
          n_conducting +=
            problem.laws.conductivity(microstructure.material(voxel)) > 0;
        });
        if (sum_over_ranks(n_conducting, slab.communicator) > 0 &&
            !grid.periodic[face / 2])
          summary.boundary_fluxes[face] = field.face_fluxes[face];
        flow += std::abs(field.face_fluxes[face]) / 2;
      }
    // The iteration leaves an error in a total even where its terms cancel.
    double gross = 0;
    for (const PairTotals &totals : survey.totals)
      {
        flow  = std::max(flow, std::abs(totals.total_flux));
        gross = std::max(gross, totals.gross_flux);
      }
    // The totals are taken to be as uncertain as the dissipation, which is
    // exact between two plates.
    summary.estimated_total_error =
      field.imbalance + tolerance_of(settings) * gross +
      (field.dissipation > 0 ?
         flow * survey.dissipation_error / field.dissipation :
         0);
  }

  void ScanStudy::read_probes(const ScanField &field)
  {
    for (const std::vector<double> &point : settings.probes)
      {
        const std::vector<double> values = values_at(*network, field.u, point);
        Probe                    &probe  = summary.probes.emplace_back(
          Probe{point, values[0], {values.begin() + 1, values.end()}});
        const double beta =
          conductivity_at(microstructure, problem.laws, point);
        for (const double component : probe.flux)
          probe.field.push_back(component / beta);
      }
  }

  void ScanStudy::add_conductivity(const unsigned int axis,
                                   const ScanField   &field,
                                   const double       error)
  {
    double mean = 0;
    for (unsigned int m = 0; m < problem.names.size(); ++m)
      mean += problem.laws.conductivity(m) * summary.materials[m].fraction;
    const double volume = grid.n_voxels() * grid.voxel_volume();
    record_conductivity(
      grid.dim, axis, field.dissipation / volume, mean, summary);

    auto             &tensor = summary.effective_conductivity;
    const std::string name(1, "xyz"[axis]);
    summary.estimated_conductivity_error.resize(grid.dim, not_computed);
    const double relative = summary.estimated_conductivity_error[axis] =
      field.dissipation > 0 ? error / field.dissipation : 0;
    if (relative > doubtful_total)
      summary.warnings.push_back(
        "The effective conductivity along " + name + " may be off by " +
        in_percent(relative) +
        (microstructure.is_smooth() ?
           ", since features only a few voxels across decide it. A finer scan "
           "would tell." :
           ", since the staircase is rougher than the specimen. Without "
           "Discretization/Space = voxel the interface is smoothed."));

    if (settings.effective_conductivity != Homogenization::periodic)
      return;
    for (const auto &[other, solution] : earlier)
      tensor[axis][other] = tensor[other][axis] =
        field.dissipation > 0 && solution.dissipation > 0 ?
          network->mutual_dissipation(field.u, solution.u) / volume :
          0;
  }
} // namespace Interflux::internal
