#include <interflux/internal/scans/link_remainder.h>
#include <interflux/internal/studies/scan_nonlinear.h>

namespace Interflux::internal
{
  namespace
  {
    /// Each result that Anderson's method keeps takes 16 bytes a voxel. Laws
    /// whose tangents are exact hardly need any, and conductivities need
    /// several.
    constexpr std::size_t results_with_tangents       = 3,
                          results_with_conductivities = 6;

    /// A step of the line search costs about as much as a solve.
    constexpr double voxel_line_ratio = 1.2;

    /// Far from the solution, a Newton step needs no more than two digits.
    constexpr double step_reduction = 0.01;
  } // namespace

  VoxelEquations::VoxelEquations(ScanSystem                      &system,
                                 const Scans::Accumulation *const accumulation,
                                 const double                     known_range)
    : NonlinearEquations(system.slab.communicator,
                         accumulation == nullptr,
                         {system.problem.laws.links_follow_u() ?
                            results_with_conductivities :
                            results_with_tangents,
                          voxel_line_ratio})
    , system(system)
    , accumulation(accumulation)
    , known_range(known_range)
  {}

  std::unique_ptr<const Scans::Linearization>
  VoxelEquations::tangents_at(const VoxelValues &u) const
  {
    if (!system.problem.laws.has_supply_of_u)
      return nullptr;
    return std::make_unique<const Scans::Linearization>(
      system.problem.loads, points, *system.network, u.u, span(u).size());
  }

  void VoxelEquations::start_from(const std::shared_ptr<const VoxelValues> &u)
  {
    present = {};
    trial   = {};
    move_to({u, system.coefficients_at(*u), nullptr});
  }

  void VoxelEquations::move_to(Point point)
  {
    present = std::move(point);
    if (present.coefficients)
      {
        // The laws on the boundaries are in series with the links.
        present.tangents.reset();
        points.clear();
        system.assemble(present.coefficients, shaping);
      }

    system.clock.enter(&Seconds::assembly, "assembly");
    if (points.empty() && system.problem.laws.has_supply_of_u)
      points = Scans::find_law_points(system.problem.loads, *system.network);
    if (!present.tangents)
      present.tangents = tangents_at(*present.u);
    system.change_matrix();
  }

  void VoxelEquations::linearize(const std::shared_ptr<VoxelValues> next,
                                 const unsigned int                 iteration)
  {
    // The gains beside a contact jump where its law has a kink, and u can then
    // swing between two states for ever. So they stop following u after this
    // many iterations.
    constexpr unsigned int free_in_time = 3, free_if_steady = 25;
    if (system.problem.laws.has_contact_of_u &&
        iteration == (is_steady ? free_if_steady : free_in_time))
      shaping = present.coefficients;

    // The line search has mostly found the tangents there already.
    const bool is_known =
      trial.u &&
      std::equal(trial.u->u.begin(), trial.u->u.end(), next->u.begin());
    if (Utilities::MPI::logical_or(!is_known, communicator))
      start_from(next);
    else
      move_to(std::exchange(trial, {}));
  }

  VoxelValues VoxelEquations::solve(unsigned int /*iteration*/)
  {
    // The energy hardly sees a material with a small scale, so only the
    // reduction can end such a solve.
    Scans::IterationControl rough = system.control();
    rough.reduction               = step_reduction;
    rough.tolerance =
      system.network->contacts.has_scales() || !is_steady ? 0 : rough.tolerance;

    result =
      system.solve(system.problem.loads, terms(), &about(), rough, !is_steady);
    return {result.u.copy(),
            Scans::floating_values(system.problem.floating, result.loads)};
  }

  Scans::ScanField
  VoxelEquations::finish(const Scans::IterationControl &control)
  {
    const VoxelValues guess = system.values_of(std::move(result));
    Scans::ScanField  field =
      system.solve(system.problem.loads, terms(), &guess, control, true);

    // Tangents there name a law that has no value.
    if (!field.outflows.are_finite())
      start_from(std::make_shared<const VoxelValues>(field.u.copy(),
                                                     guess.on_conductors));
    return field;
  }

  std::vector<double> VoxelEquations::values_of(VoxelValues change) const
  {
    system.weigh(change.u);
    std::vector<double> values;
    values.reserve(change.u.size());
    for (Scans::Index number = 0; number < system.slab.n_rows(); ++number)
      {
        const Scans::Index        start    = system.slab.row(number).start;
        const std::uint8_t *const conducts = &system.network->conducts(start);
        Scans::for_selected(
          system.slab.grid.extent[0],
          [=](const Scans::Index x) { return conducts[x] != 0; },
          [&](const Scans::Index x) { values.push_back(change.u[start + x]); });
      }
    return values;
  }

  double VoxelEquations::energy_of(const VoxelValues &direction)
  {
    system.clock.enter(&Seconds::assembly, "assembly");
    result = {};
    return system.solver->energy_of(direction.u.copy()) +
           Scans::energy_of_rises(*system.network,
                                  system.problem.loads,
                                  system.problem.floating,
                                  direction.on_conductors,
                                  direction.u);
  }

  Scans::Loads VoxelEquations::loads_at(const VoxelValues &u) const
  {
    Scans::Loads loads = system.problem.loads;
    for (std::size_t k = 0; k < u.on_conductors.size(); ++k)
      loads.hold(system.problem.floating[k].boundaries, u.on_conductors[k]);
    return loads;
  }

  void VoxelEquations::try_out(const std::shared_ptr<const VoxelValues> &u)
  {
    trial = {};
    trial = {u, system.coefficients_at(*u), tangents_at(*u)};
  }

  Remainder VoxelEquations::remainder(const VoxelValues &direction,
                                      const double       length)
  {
    const auto there = std::make_shared<VoxelValues>(about());
    there->add(length, direction);

    try
      {
        try_out(there);
      }
    catch (const InputError &error)
      {
        const std::string cause = error.what();
        return {NAN, error.key() + ": " + cause.substr(0, cause.size() - 1)};
      }
    const double of_links = trial.coefficients ?
                              Scans::link_remainder(*system.network,
                                                    loads_at(*there),
                                                    about().u,
                                                    there->u,
                                                    *trial.coefficients) /
                                length :
                              0;
    if (!present.tangents)
      return {of_links, ""};

    const Scans::Linearization &from = *present.tangents, &to = *trial.tangents;
    const double supply = system.slab.sum_rows<1>([&](const Scans::Row &row) {
      double sum = 0;
      for (Scans::Index i = row.start;
           i < row.start + system.slab.grid.extent[0];
           ++i)
        sum += system.network->contacts.scale_at(i) * direction.u[i] *
               (to.fluxes[i] - from.fluxes[i] -
                from.slopes[i] * length * direction.u[i]);
      return std::array{sum};
    })[0];
    return {of_links + supply, "", supply};
  }

  bool VoxelEquations::has_values_at(const VoxelValues &u)
  {
    try
      {
        try_out(std::make_shared<const VoxelValues>(u));
        return true;
      }
    catch (const InputError &)
      {
        return false;
      }
  }

  void VoxelEquations::show_progress(const Progress &progress) const
  {
    if (system.settings.progress)
      system.settings.progress(progress);
  }

  Scans::ScanField solve_laws_of_u(ScanSystem                    &system,
                                   const Scans::IterationControl &control,
                                   unsigned int                  &n_solves)
  {
    Scans::RecycledMemory memory;
    VoxelEquations        equations(system, nullptr, 0);
    const auto start_from = [&](const std::vector<Scans::Datum> &data) {
      equations.start_from(
        std::make_shared<const VoxelValues>(system.values_of(data)));
    };
    try
      {
        start_from(system.problem.start);
      }
    catch (const InputError &error)
      {
        try
          {
            start_from(
              std::vector(system.problem.start.size(), Scans::Datum{1}));
          }
        catch (const InputError &)
          {
            const std::string cause = error.what();
            throw InputError(
              error.key(),
              cause + (cause.find("no valid value") != std::string::npos ?
                         " Set an Initial value at which it has one." :
                         ""));
          }
      }

    // Newton's last step leaves at most a hundredth of its change.
    // Conductivities converge only linearly, so they are iterated to the
    // tolerance itself.
    const double change =
      control.tolerance /
      (system.problem.laws.has_conductivity_of_u ? 1 : step_reduction);
    NonlinearGoal goal = steady_goal(system.settings);
    goal.least = goal.most = std::clamp(change, goal.least, 1e-3);

    system.clock.is_muted = true;
    n_solves =
      NonlinearIteration<VoxelValues>(equations, goal).run().iterations + 1;
    system.clock.is_muted = false;
    return equations.finish(control);
  }
} // namespace Interflux::internal
