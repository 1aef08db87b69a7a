#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/problem/coefficients.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/problem/refusals.h>
#include <interflux/internal/studies/scan_system.h>

namespace Interflux::internal
{
  namespace
  {
    /// The least value and minus the greatest, of those among @p n that
    /// conduct.
    INTERFLUX_VECTORIZED std::array<double, 2>
                         ends_of_row(const Scans::Index          n,
                                     const double               *u,
                                     const Scans::MaterialIndex *materials,
                                     const double               *unless_conducting)
    {
      double least = INFINITY, minus_greatest = INFINITY, zero = 0;
#pragma omp simd reduction(min : least, minus_greatest) reduction(+ : zero)
      for (Scans::Index i = 0; i < n; ++i)
        {
          const double shift = unless_conducting[materials[i]];
          least              = least < shift + u[i] ? least : shift + u[i];
          minus_greatest =
            minus_greatest < shift - u[i] ? minus_greatest : shift - u[i];
          zero += 0 * u[i];
        }
      if (std::isnan(zero))
        return {-INFINITY, -INFINITY};
      return {least, minus_greatest};
    }
  } // namespace

  void VoxelValues::add(const double factor, const VoxelValues &other)
  {
    for_ranges(
      u.size(), 1 << 18, [&](const std::size_t from, const std::size_t to) {
        add_scaled(to - from, factor, &other.u[from], &u[from]);
      });
    add_scaled(on_conductors.size(),
               factor,
               other.on_conductors.data(),
               on_conductors.data());
  }

  ScanSystem::ScanSystem(const Scans::Microstructure &microstructure,
                         const ScanProblem           &problem,
                         const Settings              &settings,
                         PhaseClock                  &clock)
    : microstructure(microstructure)
    , slab(microstructure.slab)
    , problem(problem)
    , settings(settings)
    , clock(clock)
    , responses(problem.floating)
  {}

  Scans::Network::Coefficients
  ScanSystem::coefficients_at(const VoxelValues &u) const
  {
    if (!problem.laws.links_follow_u())
      return nullptr;

    clock.enter(&Seconds::assembly, "assembly");
    return std::make_shared<const Scans::LinkCoefficients>(
      microstructure, problem.laws, &u.u);
  }

  void ScanSystem::assemble(Scans::Network::Coefficients        coefficients,
                            const Scans::Network::Coefficients &shaping)
  {
    clock.enter(&Seconds::assembly, "assembly");
    solver.reset();
    network.reset();
    network = std::make_shared<Scans::Network>(
      microstructure, problem.laws, std::move(coefficients), shaping);
    solver.emplace(*network);
    change_matrix();
  }

  /// An effective conductivity is an energy, whose error is the square of the
  /// solver's. Other totals have that error itself.
  Scans::IterationControl ScanSystem::control() const
  {
    return {settings.solver_tolerance > 0 ? settings.solver_tolerance :
            settings.effective_conductivity == Homogenization::no ? 1e-6 :
                                                                    3e-3,
            settings.maximum_iterations};
  }

  Scans::ScanField ScanSystem::solve(Scans::Loads              loads,
                                     const Scans::LinearTerms &terms,
                                     const VoxelValues *const  guess,
                                     Scans::IterationControl   control,
                                     const bool                with_outflows)
  {
    clock.enter(&Seconds::solve, "solve");
    const auto solve_for = [&](const Scans::Loads              &given,
                               const Scans::LinearTerms        &further,
                               const Scans::LargeArray<double> *start,
                               const Scans::Measured            measured) {
      // A reduction counts from a guess.
      Scans::IterationControl own = control;
      own.reduction               = start != nullptr ? control.reduction : 0;

      Scans::ScanField field =
        solver->boundary_value_problem(given, further, start, own, measured);
      check(field, "");
      return field;
    };
    const Scans::LargeArray<double> *const start =
      guess != nullptr ? &guess->u : nullptr;
    if (problem.floating.empty())
      return solve_for(loads,
                       terms,
                       start,
                       with_outflows ? Scans::Measured::all :
                                       Scans::Measured::nothing);

    // The balance rests on the conductors' fluxes, which a rough solve leaves
    // far less sure than u.
    constexpr double weakest_reduction = 1e-3;
    control.tolerance                  = this->control().tolerance;
    control.reduction = std::min(control.reduction, weakest_reduction);
    if (!std::exchange(has_responses, true))
      responses.update(
        loads,
        [&](const Scans::Loads              &unit,
            const Scans::LargeArray<double> *earlier) {
          return solve_for(unit,
                           {terms.tangents, terms.accumulation, true},
                           earlier,
                           Scans::Measured::without_laws);
        },
        control.tolerance);

    // A start among the prescribed values keeps the digits of their
    // differences.
    double level = 0;
    for (const Scans::Condition &condition : loads.conditions)
      if (condition.kind != Scans::Condition::flux &&
          condition.data.constant != 0)
        level = condition.data.constant;
    for (std::size_t k = 0; k < problem.floating.size(); ++k)
      loads.hold(problem.floating[k].boundaries,
                 guess != nullptr ? guess->on_conductors[k] : level);

    Scans::ScanField field =
      solve_for(loads, terms, start, Scans::Measured::without_laws);
    responses.balance(problem.terminals.empty(), field);
    if (with_outflows)
      return solve_for(field.loads, terms, &field.u, Scans::Measured::all);
    return field;
  }

  void ScanSystem::check(const Scans::ScanField &field, const std::string &task)
  {
    // A flux through a skin is only as sure as its area.
    const bool has_skin_flux = std::any_of(
      problem.loads.conditions.begin() + Scans::first_skin,
      problem.loads.conditions.end(),
      [](const Scans::Condition &skin) {
        return skin.kind == Scans::Condition::flux && !skin.data.is_zero();
      });
    if (field.unbalanced_share >
        (has_skin_flux ? microstructure.uncertainty().area : largest_imbalance))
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
        "Conjugate gradients did not converge" + task + " in " +
        std::to_string(field.iterations) +
        " iterations. Raise Solver/Maximum iterations or Solver/Tolerance, or "
        "make a "
        "material that hardly conducts a void, with Conductivity = 0.");
    iterations = std::max(iterations, field.iterations);
  }

  VoxelValues ScanSystem::values_of(const std::vector<Scans::Datum> &data) const
  {
    Scans::LargeArray<double> u(slab.size());
    collectively(slab.communicator, [&] {
      slab.for_rows([&](const Scans::Row &row) {
        for (Scans::Index x = 0; x < slab.grid.extent[0]; ++x)
          if (const Scans::MaterialIndex m =
                microstructure.material(row.start + x);
              problem.laws.conducts(m))
            u[row.start + x] =
              data[m]({slab.grid.center({x, row.y, row.z}), row.start + x, m});
      });
    });
    slab.update_halo(u, Scans::Slab::Beyond::mirror, Scans::Slab::halo);

    const auto [least, greatest] = span_of(u);
    return {
      std::move(u),
      std::vector<double>(problem.floating.size(), (least + greatest) / 2)};
  }

  std::array<double, 2>
  ScanSystem::span_of(const Scans::LargeArray<double> &u) const
  {
    std::vector<double> unless_conducting;
    for (unsigned int m = 0; m < problem.laws.n_materials(); ++m)
      unless_conducting.push_back(problem.laws.conducts(m) ? 0 : INFINITY);

    std::vector<std::array<double, 2>> rows(slab.n_rows());
    slab.for_rows([&](const Scans::Row &row) {
      rows[row.number] = ends_of_row(slab.grid.extent[0],
                                     &u[row.start],
                                     &microstructure.material(row.start),
                                     unless_conducting.data());
    });

    std::array<double, 2> ends = {INFINITY, INFINITY};
    for (const auto &[least, minus_greatest] : rows)
      ends = {std::min(ends[0], least), std::min(ends[1], minus_greatest)};
    MPI_Allreduce(
      MPI_IN_PLACE, ends.data(), 2, MPI_DOUBLE, MPI_MIN, slab.communicator);
    return {ends[0], 0 - ends[1]};
  }

  void ScanSystem::weigh(Scans::LargeArray<double> &change) const
  {
    const std::vector<double> weights = network->contacts.error_weights();
    for (std::size_t i = 0; i < change.size() && network->contacts.has_scales();
         ++i)
      change[i] *= weights[microstructure.material(i)];
  }

  double ScanSystem::size_of(const VoxelValues &change) const
  {
    Scans::LargeArray<double> weighted;
    if (network->contacts.has_scales())
      weigh(weighted = change.u.copy());

    const auto [least, greatest] =
      span_of(weighted.empty() ? change.u : weighted);
    return std::max(-least, greatest);
  }
} // namespace Interflux::internal
