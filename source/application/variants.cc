#include <interflux/internal/application/evaluation.h>
#include <interflux/internal/application/variants.h>
#include <interflux/internal/base/machine.h>
#include <interflux/internal/base/side_by_side.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/output/named_answers.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/internal/studies/setup/case_queries.h>

#include <deal.II/base/mpi.h>
#include <deal.II/base/multithread_info.h>

#include <nlohmann/json.hpp>

namespace Interflux::internal
{
  namespace
  {
    Outcome run_alone(const Case &given, const RunOptions &outer)
    {
      RunOptions options;
      options.communicator = MPI_COMM_SELF;
      options.keeps_fields = false;
      options.interrupt    = outer.interrupt;
      try
        {
          const Result result = run(given, options);
          return {result.is_accurate() ? 0 : 1,
                  result.named_answers(),
                  result.warnings()};
        }
      catch (const InputError &error)
        {
          return {2, {}, {Interflux::explain(error, given)}};
        }
      catch (const std::bad_alloc &)
        {
          return {1, {}, {out_of_memory}};
        }
      catch (const std::exception &error)
        {
          return {1, {}, {error.what()}};
        }
    }

    /// An @p outcome as a text that can pass between processes.
    std::string text_of_outcome(const Outcome &outcome)
    {
      nlohmann::json answers = nlohmann::json::array();
      for (const NamedAnswer &answer : outcome.answers)
        answers.push_back({answer.path, answer.value, answer.error});
      return nlohmann::json::array({outcome.status, answers, outcome.warnings})
        .dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
    }

    /// The reverse. There is no @p text from a process that has died.
    Outcome outcome_in(const std::optional<std::string> &text)
    {
      if (!text)
        return {1, {}, {"Its process has died, perhaps for lack of memory."}};
      const auto json    = nlohmann::json::parse(*text);
      Outcome    outcome = {
           json[0].get<int>(), {}, json[2].get<std::vector<std::string>>()};
      for (const auto &answer : json[1])
        outcome.answers.push_back(
          {answer[0].get<std::string>(),
           answer[1].get<double>(),
           answer[2].is_null() ? NAN : answer[2].get<double>()});
      return outcome;
    }

    /// How many points to solve at a time. A scan's solver keeps all cores
    /// busy and may need all the memory, and a user's function may not
    /// survive a fork.
    unsigned int choose_processes(const Case &given, const std::size_t n_points)
    {
      constexpr double bytes_per_point = 2e9;
      if (has_image(given) || has_functions(given))
        return 1;
      return static_cast<unsigned int>(
        std::max(1.,
                 std::min({static_cast<double>(n_points),
                           static_cast<double>(n_threads()),
                           memory_of_node() / bytes_per_point})));
    }

  } // namespace

  void
  run_variants(const Case                                              &given,
               const std::vector<std::string>                          &names,
               const std::vector<std::vector<double>>                  &points,
               const RunOptions                                        &options,
               const std::function<void(std::size_t, const Outcome &)> &take)
  {
    const auto work = [&](const std::size_t point) {
      Case variant = given;
      for (std::size_t k = 0; k < names.size(); ++k)
        definition_of(names[k], variant) = points[point][k];
      return text_of_outcome(run_alone(variant, options));
    };

    MPI_Comm          communicator = options.communicator;
    const std::size_t n_ranks      = n_ranks_in(communicator),
                      rank         = rank_in(communicator);
    if (const unsigned int n_processes =
          n_ranks > 1 ? 1 : choose_processes(given, points.size());
        n_processes > 1)
      return run_side_by_side(
        points.size(),
        n_processes,
        [&, threads = n_threads() / n_processes](const std::size_t point) {
          dealii::MultithreadInfo::set_thread_limit(threads);
          return work(point);
        },
        [&](const std::size_t point, const std::optional<std::string> &text) {
          take(point, outcome_in(text));
        });

    for (std::size_t first = 0; first < points.size(); first += n_ranks)
      {
        std::string own;
        collectively(communicator, [&] {
          own = first + rank < points.size() ? work(first + rank) : "";
        });
        const std::vector<std::string> texts =
          dealii::Utilities::MPI::all_gather(communicator, own);
        collectively(communicator, [&] {
          for (std::size_t k = 0; k < n_ranks && first + k < points.size(); ++k)
            take(first + k, outcome_in(texts[k]));
        });
      }
  }
} // namespace Interflux::internal
