#include <interflux/internal/application/describe_run.h>
#include <interflux/internal/application/evaluation.h>
#include <interflux/internal/application/variants.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/internal/output/sweep_output.h>
#include <interflux/run.h>

#include <deal.II/base/mpi.h>

namespace Interflux
{
  namespace internal
  {
    namespace
    {
      /// Every combination of the values, with the last definition's changing
      /// fastest.
      std::vector<std::vector<double>> points_of_sweep(const Case &plain)
      {
        constexpr std::size_t            most_points = 10000;
        std::vector<std::vector<double>> points(1);
        for (const auto &[name, values] : plain.analysis.sweep)
          {
            if (points.size() * values.size() > most_points)
              throw InputError("Analysis/Sweep",
                               "This has more than " +
                                 std::to_string(most_points) +
                                 " combinations. Give fewer values.");
            for (const std::vector<double> &start : std::exchange(points, {}))
              for (const double value : values.numbers())
                points.emplace_back(start).push_back(value);
          }
        return points;
      }

      Sweep run_sweep(const Case &given, const RunOptions &options)
      {
        MPI_Comm   communicator = options.communicator;
        const Case plain        = agreed_case(given, communicator);
        if (plain.analysis.sweep.empty())
          throw InputError(
            "Analysis/Sweep",
            "There is nothing to sweep. Give the values of some definitions.");
        const std::vector<std::vector<double>> points = points_of_sweep(plain);

        std::vector<std::string> constants;
        constants.reserve(plain.analysis.sweep.size());
        for (const auto &entry : plain.analysis.sweep)
          constants.push_back(entry.first);

        std::optional<SweepOutput> output;
        on_rank_zero(communicator, [&] {
          // The listing keeps its formulas, so that it repeats the sweep.
          RunDescription description = describe_run(plain, given, false);
          description.quiet     = options.reporting != RunOptions::everything;
          description.is_silent = options.reporting < RunOptions::warnings;

          output.emplace(description,
                         constants,
                         points,
                         options.reporting != RunOptions::nothing);
        });

        const auto show_progress = [&](const std::size_t n_ended) {
          if (options.progress)
            options.progress({"sweep: " + std::to_string(n_ended) + " of " +
                              std::to_string(points.size()) + " points"});
        };
        Case single = given;
        single.analysis.sweep.clear();
        std::size_t n_ended = 0;
        show_progress(n_ended);
        run_variants(single,
                     constants,
                     points,
                     options,
                     [&](const std::size_t point, const Outcome &outcome) {
                       if (output)
                         output->add(point,
                                     outcome.status,
                                     outcome.answers,
                                     outcome.warnings);
                       show_progress(++n_ended);
                     });

        Sweep result;
        on_rank_zero(communicator, [&] {
          output->finish();
          result = {output->table(), output->description.warnings};
        });
        namespace MPI = dealii::Utilities::MPI;
        return {{MPI::broadcast(communicator, result.table.columns),
                 MPI::broadcast(communicator, result.table.values)},
                MPI::broadcast(communicator, result.warnings)};
      }
    } // namespace
  }   // namespace internal

  Sweep sweep(const Case &given, const RunOptions &options)
  {
    const internal::InterruptScope scope(options.interrupt, false);
    try
      {
        return internal::run_sweep(given, options);
      }
    catch (const internal::Interrupt &)
      {
        throw ComputationError("The sweep was interrupted.");
      }
  }
} // namespace Interflux
