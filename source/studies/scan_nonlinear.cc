#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/studies/nonlinear_iteration.h>
#include <interflux/internal/studies/scan_nonlinear.h>

namespace Interflux::internal
{
  namespace
  {
    /// Values in the voxels that conduct and are owned, and zeros elsewhere.
    struct VoxelIterate
    {
      explicit VoxelIterate(const Scans::Index size)
        : values(size)
      {}

      VoxelIterate(const VoxelIterate &other)
        : values(Scans::LargeArray<double>::unset(other.values.size()))
      {
        std::copy(other.values.begin(), other.values.end(), values.begin());
      }

      VoxelIterate(VoxelIterate &&) = default;

      void add(const double factor, const VoxelIterate &other)
      {
        for (std::size_t i = 0; i < values.size(); ++i)
          values[i] += factor * other.values[i];
      }

      Scans::LargeArray<double> values;
    };

    /// The nonlinear equations on an image's own grid.
    class VoxelEquations : public NonlinearEquations<VoxelIterate>
    {
    public:
      /// Each result takes 16 bytes a voxel, and most laws need none, since
      /// their tangents are exact.
      static constexpr std::size_t n_affordable_results = 3;

      /// A step of the line search costs about as much as a solve.
      static constexpr double line_ratio = 1.2;

      /// Far from the solution, a Newton step needs no more than two digits.
      static constexpr double step_reduction = 0.01;

      VoxelEquations(const ScanIteration           &setup,
                     const Scans::Loads            &loads,
                     const Scans::IterationControl &control)
        : NonlinearEquations(setup.network.slab.communicator,
                             true,
                             {n_affordable_results, line_ratio})
        , setup(setup)
        , slab(setup.network.slab)
        , loads(loads)
        , control(control)
        , points(Scans::find_law_points(loads, setup.network))
      {
        move_to(filled([&](const Scans::Site &site) {
          return setup.start[site.material](site);
        }));
        const std::string key     = tangents->failed_key,
                          failure = tangents->failure;
        if (!key.empty())
          move_to(filled([](const Scans::Site &) { return 1.; }));
        if (!tangents->failed_key.empty())
          throw InputError(key,
                           "This law " + failure +
                             ". Set an Initial value at which it has one.");
      }

      const VoxelIterate &about() const override
      {
        return *current;
      }

      VoxelIterate solve(unsigned int /*iteration*/) override
      {
        Scans::IterationControl rough = control;
        rough.reduction               = step_reduction;
        rough.progress                = {};
        const Scans::ScanField field  = solve_tangents(rough);
        result =
          filled([&](const Scans::Site &site) { return field.u[site.voxel]; });
        return *result;
      }

      /// Take one more step from the last result, to the full tolerance.
      Scans::ScanField finish()
      {
        move_to(std::move(result));
        return solve_tangents(control);
      }

      void linearize(const std::shared_ptr<VoxelIterate> next,
                     unsigned int /*iteration*/) override
      {
        move_to(next);
      }

      Span span(const VoxelIterate &u) const override
      {
        Span own;
        for (Scans::Index number = 0; number < slab.n_rows(); ++number)
          for (Scans::Index i   = slab.row(number).start,
                            end = i + slab.grid.extent[0];
               i < end;
               ++i)
            if (const double value = u.values[i];
                setup.network.conducts(i) != 0)
              own.include({value, std::isnan(value) ? INFINITY : value});
        return {Utilities::MPI::min(own.lowest, communicator),
                Utilities::MPI::max(own.highest, communicator)};
      }

      double set_range(const double width) override
      {
        return width;
      }

      double size_of(const VoxelIterate &change) const override
      {
        return span(change).size();
      }

      std::vector<double> values_of(const VoxelIterate change) const override
      {
        return {change.values.begin(), change.values.end()};
      }

      double energy_of(const VoxelIterate &direction) override
      {
        result.reset();
        return setup.solver.energy_of(VoxelIterate(direction).values);
      }

      Remainder remainder(const VoxelIterate &direction,
                          const double        length) override
      {
        VoxelIterate there = *current;
        there.add(length, direction);
        if (!has_values_at(there))
          return {NAN, trial->failed_key + " " + trial->failure};
        const double sum = slab.sum_rows<1>([&](const Scans::Row &row) {
          double own = 0;
          for (Scans::Index i = row.start; i < row.start + slab.grid.extent[0];
               ++i)
            own += direction.values[i] *
                   (trial->fluxes[i] - tangents->fluxes[i] -
                    tangents->slopes[i] * length * direction.values[i]);
          return std::array{own};
        })[0];
        return {sum, "", sum};
      }

      bool has_values_at(const VoxelIterate &u) override
      {
        trial.reset();
        return trial
          .emplace(loads, points, setup.network, u.values, span(u).size())
          .failed_key.empty();
      }

      void show_progress(const Progress &progress) const override
      {
        if (setup.settings.progress)
          setup.settings.progress(progress);
      }

    private:
      template <typename Value>
      std::shared_ptr<VoxelIterate> filled(const Value &value) const
      {
        auto u = std::make_shared<VoxelIterate>(slab.size());
        collectively(communicator, [&] {
          slab.for_rows([&](const Scans::Row &row) {
            for (Scans::Index x = 0; x < slab.grid.extent[0]; ++x)
              if (const Scans::Index i = row.start + x;
                  setup.network.conducts(i) != 0)
                u->values[i] =
                  value({slab.grid.center({x, row.y, row.z}),
                         i,
                         setup.network.microstructure.material(i)});
          });
        });
        return u;
      }

      /// The line search has mostly found the tangents at the @p next u
      /// already.
      void move_to(std::shared_ptr<VoxelIterate> next)
      {
        current = std::move(next);
        tangents.reset();
        const bool is_known =
          trial && std::equal(std::as_const(trial->about).begin(),
                              trial->about.end(),
                              current->values.begin());
        if (Utilities::MPI::logical_or(!is_known, communicator))
          has_values_at(*current);
        tangents = std::exchange(trial, std::nullopt);
      }

      Scans::ScanField solve_tangents(const Scans::IterationControl &how) const
      {
        if (!tangents->failed_key.empty())
          throw InputError(tangents->failed_key,
                           "This law " + tangents->failure + ".");
        Scans::ScanField field =
          setup.solver.boundary_value_problem(loads, how, &*tangents);
        setup.check(field);
        return field;
      }

      const ScanIteration           &setup;
      const Scans::Slab             &slab;
      const Scans::Loads            &loads;
      const Scans::IterationControl &control;
      const Scans::LawPoints         points;

      std::shared_ptr<VoxelIterate> current,
        result; ///< The second is that of the last solve.
      /// At the current u, and at the last one that was tried.
      std::optional<Scans::Linearization> tangents, trial;
    };
  } // namespace

  Scans::ScanField solve_laws_of_u(const ScanIteration           &setup,
                                   const Scans::Loads            &loads,
                                   const Scans::IterationControl &control,
                                   unsigned int                  &n_solves)
  {
    // The step that follows the iteration gains at least two more digits.
    const double  change = control.tolerance / VoxelEquations::step_reduction;
    NonlinearGoal goal   = steady_goal(setup.settings);
    goal.least = goal.most = std::clamp(change, goal.least, 1e-3);

    VoxelEquations equations(setup, loads, control);
    n_solves =
      NonlinearIteration<VoxelIterate>(equations, goal).run().iterations + 1;
    return equations.finish();
  }
} // namespace Interflux::internal
