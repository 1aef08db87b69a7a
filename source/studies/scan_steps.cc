#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/studies/scan_steps.h>

namespace Interflux::internal
{
  namespace
  {
    Scans::LargeArray<float> capacities_of(const ScanSystem &system)
    {
      std::vector<Scans::Datum> data;
      for (unsigned int m = 0; m < system.problem.laws.n_materials(); ++m)
        data.push_back(system.problem.laws[m].capacity);

      const VoxelValues values = system.values_of(data);
      auto capacities = Scans::LargeArray<float>::unset(values.u.size());
      std::copy(values.u.begin(), values.u.end(), capacities.begin());
      return capacities;
    }

    TimeScales time_scales_of(const ScanSystem &system)
    {
      const Scans::Slab             &slab       = system.slab;
      const Scans::LargeArray<float> capacities = capacities_of(system);

      TimeScales::Extremes extremes;
      for (Scans::Index number = 0; number < slab.n_rows(); ++number)
        for (Scans::Index i   = slab.row(number).start,
                          end = i + slab.grid.extent[0];
             i < end;
             ++i)
          if (system.network->conducts(i) != 0)
            {
              const Scans::Vector3 beta = system.network->conductivities.at(i);
              extremes.include(capacities[i],
                               *std::max_element(beta.begin(), beta.end()));
            }
      return {extremes,
              std::pow(slab.grid.voxel_volume(), 1. / slab.grid.dim),
              *system.problem.data,
              slab.communicator};
    }

    /// The answers in a @p summary that a row of the history has, by their
    /// paths in Summary::estimated_errors.
    std::map<std::string, double> stepped_answers(const Summary &summary)
    {
      std::map<std::string, double> answers = {
        {"total_flux_inside", summary.total_flux_inside},
        {"total_flux_outside", summary.total_flux_outside},
        {"time/stored_energy", summary.time->stored_energy},
        {"time/supplied_energy", summary.time->stored_energy}};
      for (const auto &[face, flux] : summary.boundary_fluxes)
        answers[answer_path("boundary_fluxes", face)] = flux;
      for (const auto &[name, flux] : skin_fluxes(summary))
        answers[answer_path("boundary_fluxes", name)] = flux;
      for (std::size_t p = 0; p < summary.interfaces.size(); ++p)
        answers[answer_path("interfaces", p, "total_flux")] =
          summary.interfaces[p].total_flux;
      for (const auto &[name, value] : summary.floating_values)
        answers[answer_path("floating_values", name)] = value;

      for (const Summary::InMaterial &material : summary.materials)
        for (const auto &[key, value] : {std::pair("mean_u", material.mean_u),
                                         {"min_u", material.min_u},
                                         {"max_u", material.max_u}})
          answers[answer_path("materials", material.name, key)] =
            value.value_or(0);

      for (std::size_t k = 0; k < summary.probes.size(); ++k)
        {
          const Probe &probe                     = summary.probes[k];
          answers[answer_path("probes", k, "u")] = probe.u;
          for (std::size_t d = 0; d < probe.flux.size(); ++d)
            {
              answers[answer_path("probes", k, "flux", d)]  = probe.flux[d];
              answers[answer_path("probes", k, "field", d)] = probe.field[d];
            }
        }
      return answers;
    }
  } // namespace

  VoxelSteps::VoxelSteps(ScanSystem                        &system,
                         std::shared_ptr<const VoxelValues> initial,
                         Describe                           describe)
    : TimeEquations(system.problem.laws.is_nonlinear(), time_scales_of(system))
    , system(system)
    , initial(std::move(initial))
    , describe(std::move(describe))
    , accumulation{capacities_of(system), 0, {}}
  {
    errors.emplace_back(system.slab.size());
  }

  VoxelValues VoxelSteps::combine(const std::vector<double> &factors,
                                  const Past                &past) const
  {
    VoxelValues sum(Scans::LargeArray<double>::unset(system.slab.size()),
                    std::vector<double>(system.problem.floating.size()));
    for (std::size_t j = 0; j < factors.size(); ++j)
      add_scaled(sum.on_conductors.size(),
                 factors[j],
                 past[j]->on_conductors.data(),
                 sum.on_conductors.data());

    // A batch of the sum stays in the cache while all terms are added.
    constexpr std::size_t batch = 1 << 10;
    for_ranges(
      sum.u.size(), 1 << 18, [&](const std::size_t from, const std::size_t to) {
        for (std::size_t first = from; first < to; first += batch)
          {
            const std::size_t n = std::min(batch, to - first);
            std::fill_n(&sum.u[first], n, 0.);
            for (std::size_t j = 0; j < factors.size(); ++j)
              add_scaled(n, factors[j], &past[j]->u[first], &sum.u[first]);
          }
      });
    return sum;
  }

  bool VoxelSteps::begin_step(const StepControl::Step &step,
                              const double             time,
                              const Past              &past,
                              const double             step_range)
  {
    const ScanProblem &problem = system.problem;
    system.clock.enter(&Seconds::assembly, "assembly");
    *problem.time = time;
    range         = step_range;
    field         = {};
    equations.reset();

    // Conductances that depend on t are assembled once for each step, unless
    // they depend on u too: the nonlinear iteration then assembles them.
    if (problem.links_follow_t && !problem.laws.links_follow_u())
      system.assemble();

    const bool has_same_matrix =
      step.leading == accumulation.leading && !problem.matrix_follows_t;
    if (!has_same_matrix)
      system.change_matrix();

    std::vector<double> factors = step.weights;
    for (double &factor : factors)
      factor /= -step.leading;
    accumulation.leading = step.leading;
    accumulation.rest    = {};
    accumulation.rest    = std::move(combine(factors, past).u);
    return has_same_matrix;
  }

  Scans::LinearTerms VoxelSteps::terms() const
  {
    return equations ? equations->terms() :
                       Scans::LinearTerms{nullptr, &accumulation};
  }

  std::shared_ptr<const VoxelValues> VoxelSteps::solution() const
  {
    system.clock.enter(&Seconds::analysis, "analysis");
    return std::make_shared<const VoxelValues>(
      field.u.copy(),
      Scans::floating_values(system.problem.floating, field.loads));
  }

  std::shared_ptr<const VoxelValues> VoxelSteps::solve(const VoxelValues &guess,
                                                       const double reduction)
  {
    Scans::IterationControl control = system.control();
    control.reduction               = reduction;
    field = system.solve(system.problem.loads, terms(), &guess, control, true);
    return solution();
  }

  std::pair<std::shared_ptr<const VoxelValues>, NonlinearResult>
  VoxelSteps::iterate(const VoxelValues                        &prediction,
                      const std::shared_ptr<const VoxelValues> &last,
                      const NonlinearGoal                      &goal)
  {
    equations.emplace(system, &accumulation, range);
    try
      {
        equations->start_from(std::make_shared<const VoxelValues>(prediction));
      }
    catch (const InputError &)
      {
        equations->start_from(last);
      }

    const NonlinearResult result =
      NonlinearIteration<VoxelValues>(*equations, goal).run();
    field = std::move(equations->result);
    if (!field.outflows.are_finite())
      throw NoConvergence(
        "A law on a boundary has no valid value for the u that comes next.");
    return {solution(), result};
  }

  template <typename Value>
  double VoxelSteps::integral_of(const Value &value) const
  {
    const Scans::Slab &slab = system.slab;
    return slab.grid.voxel_volume() *
           slab.sum_rows<1>([&](const Scans::Row &row) {
             double sum = 0;
             for (Scans::Index i = row.start;
                  i < row.start + slab.grid.extent[0];
                  ++i)
               sum += accumulation.capacities[i] * value(i);
             return std::array{sum};
           })[0];
  }

  double VoxelSteps::moved_energy() const
  {
    return integral_of([&](const Scans::Index i) {
      return std::abs(field.u[i] - initial->u[i]);
    });
  }

  double VoxelSteps::source() const
  {
    const Scans::Laws  &laws  = system.problem.laws;
    const Scans::Loads &loads = field.loads;
    const Scans::Slab  &slab  = system.slab;

    std::vector<bool> is_active;
    for (unsigned int m = 0; m < laws.n_materials(); ++m)
      is_active.push_back(!loads.is_passive(m) || !laws[m].reaction.is_zero());
    if (std::count(is_active.begin(), is_active.end(), true) == 0)
      return 0;

    return slab.grid.voxel_volume() *
           slab.sum_rows<1>([&](const Scans::Row &row) {
             double sum = 0;
             for (Scans::Index x = 0, i = row.start; x < slab.grid.extent[0];
                  ++x, ++i)
               if (const Scans::MaterialIndex m =
                     system.microstructure.material(i);
                   is_active[m])
                 {
                   const Scans::Site site = {
                     slab.grid.center({x, row.y, row.z}), i, m};
                   sum += loads.source_at(site, field.u[i]) -
                          laws[m].reaction(site) * field.u[i];
                 }
             return std::array{sum};
           })[0];
  }

  void VoxelSteps::accept(const VoxelValues &u, Summary &summary)
  {
    describe(field, summary);
    summary.time->source = source();
    summary.time->stored_energy =
      integral_of([&](const Scans::Index i) { return u.u[i] - initial->u[i]; });
  }

  double VoxelSteps::carry_error(const StepControl::Step &step,
                                 const VoxelValues       &u,
                                 const Past              &past,
                                 const double             reduction)
  {
    const auto size = static_cast<std::size_t>(system.slab.size());
    Scans::LargeArray<double> &rest = accumulation.rest;
    if (step.is_output)
      {
        field.storing = Scans::LargeArray<float>::unset(size);
        for (std::size_t i = 0; i < size; ++i)
          field.storing[i] = static_cast<float>(
            accumulation.capacities[i] * step.leading * (u.u[i] - rest[i]));
      }

    // The source of the error is a capacity times a rate, so it moves the value
    // at which u would rest.
    VoxelValues guess   = combine(step.prediction, past);
    guess.on_conductors = u.on_conductors;
    for_ranges(
      size, 1 << 18, [&](const std::size_t from, const std::size_t to) {
        for (std::size_t i = from; i < to; ++i)
          {
            double rate = step.defect * (u.u[i] - guess.u[i]);
            for (std::size_t j = 0; j < step.weights.size(); ++j)
              rate -= step.weights[j] * errors[j][i];
            rest[i] += rate / step.leading;
            guess.u[i] = u.u[i] + errors[0][i];
          }
      });

    Scans::IterationControl control = system.control();
    control.reduction               = reduction;
    Scans::ScanField exact          = system.solve(
      system.problem.loads, terms(), &guess, control, step.is_output);

    system.clock.enter(&Seconds::analysis, "analysis");
    if (step.is_output)
      {
        describe(exact, corrected);
        corrected.time.emplace(Summary::Time()).stored_energy = integral_of(
          [&](const Scans::Index i) { return exact.u[i] - initial->u[i]; });
      }

    VoxelValues error = system.values_of(std::move(exact));
    error.add(-1, u);
    errors.resize(std::min(errors.size(), StepControl::most_values - 1));
    errors.push_front(Scans::LargeArray<float>::unset(size));
    std::copy_n(error.u.begin(), size, errors.front().begin());
    return system.size_of(error);
  }

  void VoxelSteps::add_errors(Summary &summary) const
  {
    // The carried error has only the leading term of the steps' defect.
    constexpr double safety = 2;

    const std::map<std::string, double> exact = stepped_answers(corrected);
    for (const auto &[path, value] : stepped_answers(summary))
      if (const auto error = summary.estimated_errors.find(path);
          error != summary.estimated_errors.end())
        error->second += safety * std::abs(exact.at(path) - value);

    // The solver's error and the laws' curvature part the two energies.
    summary.estimated_errors["time/supplied_energy"] +=
      std::abs(summary.time->supplied_energy - summary.time->stored_energy);
  }
} // namespace Interflux::internal
