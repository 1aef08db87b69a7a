#include <interflux/internal/application/case_reader.h>
#include <interflux/internal/application/case_run.h>
#include <interflux/internal/application/derivatives.h>
#include <interflux/internal/application/evaluation.h>
#include <interflux/internal/application/origin.h>
#include <interflux/internal/application/parameter_listing.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/internal/studies/setup/scan_choice.h>

#include <iostream>

namespace Interflux
{
  namespace internal
  {
    namespace
    {
      /// Choose the method, and read the geometry.
      std::unique_ptr<CaseRun> set_up(const Case       &plain,
                                      const RunOptions &options,
                                      const PartLister &list)
      {
        const ScanChoice choice = choose_scan(plain);
        if (choice.is_scan)
          return plain.dimension == 2 ? make_scan_run<2>(plain, options) :
                                        make_scan_run<3>(plain, options);
        std::unique_ptr<CaseRun> state =
          plain.dimension == 1 ?
            make_grid_run<1>(plain, options, choice.note, list) :
          plain.dimension == 2 ?
            make_grid_run<2>(plain, options, choice.note, list) :
            make_grid_run<3>(plain, options, choice.note, list);
        if (plain.output.formats.npy)
          state->description.warnings.push_back(
            locate("Output/Formats: Only an image on its own grid is written "
                   "as npy, and this run uses the finite elements.",
                   plain.origin));
        return state;
      }

      /// Set up a run of a case, and call @p work with it.
      std::unique_ptr<CaseRun>
      perform(const Case                           &given,
              RunOptions                            options,
              const bool                            lists_parts,
              const std::function<void(CaseRun &)> &work)
      {
        const Case plain    = agreed_case(given, options.communicator);
        MPI_Comm   ranks    = options.communicator;
        const bool is_first = rank_in(ranks) == 0;
        if (plain.dimension == 1)
          {
            // p4est has no 1D grids, so each rank has the whole.
            options.communicator = MPI_COMM_SELF;
            options.reporting =
              is_first ? options.reporting : RunOptions::nothing;
          }
        PartLister list;
        if (lists_parts && is_first &&
            options.reporting == RunOptions::everything)
          list = [](const std::string &line) {
            std::cout << line << std::endl;
          };

        const SerialBlas     serial_blas;
        const InterruptScope scope(options.interrupt,
                                   n_ranks_in(options.communicator) == 1);
        try
          {
            std::unique_ptr<CaseRun> state = set_up(plain, options, list);
            state->all_ranks               = ranks;
            work(*state);
            // The caller's callback and flag need not outlast the run.
            state->options.progress  = {};
            state->options.interrupt = nullptr;
            return state;
          }
        catch (const Interrupt &)
          {
            throw ComputationError("The run was interrupted.");
          }
      }
    } // namespace
  }   // namespace internal

  Result run(const Case &given, const RunOptions &options)
  {
    if (!given.analysis.sweep.empty())
      throw InputError(
        "Analysis/Sweep",
        "A sweep has many results. Call sweep(), or remove this key.");
    return Result(
      internal::perform(given, options, false, [&](internal::CaseRun &state) {
        internal::solve_with_derivatives(given, state);
      }));
  }

  std::vector<std::string> validate(const Case       &given,
                                    const RunOptions &options)
  {
    std::vector<std::string> warnings;
    internal::perform(given, options, true, [&](internal::CaseRun &state) {
      warnings = state.validate();
    });
    return warnings;
  }

  Case read_case(const std::filesystem::path    &file,
                 const std::vector<std::string> &overrides)
  {
    std::vector<internal::Assignment> assignments;
    assignments.reserve(overrides.size());
    for (const std::string &text : overrides)
      assignments.push_back(internal::read_override(text));
    return internal::read_case(internal::read_parameter_file(file),
                               assignments);
  }

  std::string to_parameters(const Case &given)
  {
    return internal::list_values(given);
  }

  std::string explain(const InputError &error, const Case &given)
  {
    return internal::explain(error, internal::current_origin(given));
  }
} // namespace Interflux
