#include <interflux/internal/output/answer_text.h>
#include <interflux/internal/output/directory.h>
#include <interflux/internal/output/field_files.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/internal/output/report.h>
#include <interflux/internal/output/run_output.h>
#include <interflux/internal/output/summary_json.h>
#include <interflux/internal/output/terminal.h>
#include <interflux/internal/output/time_series.h>
#include <interflux/problem/exceptions.h>

namespace Interflux::internal
{
  template <int dim>
  class RunOutput<dim>::Implementation
  {
  public:
    using Solutions = std::vector<const Solution<dim> *>;

    explicit Implementation(RunDescription run)
      : description(std::move(run))
      , communicator(description.communicator)
      , directory(description.directory,
                  description.input_files,
                  description.n_outputs,
                  false,
                  description.formats.npy)
      , series(directory)
      , terminal(rank_in(communicator) == 0 && !description.is_silent,
                 description.quiet)
    {}

    void print_preamble()
    {
      for (const std::string &note : description.notes)
        terminal.say(note);
      terminal.warn(description.warnings);
    }

    StagedFiles stage()
    {
      return StagedFiles(directory.working_path(), n_staged++);
    }

    void write_parameters()
    {
      StagedFiles files = stage();
      on_rank_zero(communicator, [&] {
        const std::string name = directory.parameters_name();
        files.write(name, description.parameters);
        if (name != "parameters.prm")
          description.notes.push_back(
            "The input is the output directory's parameters.prm and stays as "
            "it is. The values used are in " +
            name + ".");
      });
      files.commit(communicator);
    }

    /// Write summary.json, and give it and @p files their names.
    void commit_with_summary(StagedFiles &files, const bool complete) const
    {
      on_rank_zero(communicator, [&] {
        files.write("summary.json",
                    summary_json(description, cycles, complete));
      });
      files.commit(communicator);
    }

    void write_summary(const bool complete)
    {
      StagedFiles files = stage();
      commit_with_summary(files, complete);
    }

    void write_files(const Solutions &solutions)
    {
      const double start = MPI_Wtime();
      StagedFiles  files = stage();

      // A grid that is not distributed is the same on every rank.
      if (n_ranks_in(communicator_of(first_of(solutions))) > 1)
        stage_fields(solutions, files);
      else
        on_rank_zero(communicator, [&] { stage_fields(solutions, files); });

      cycles.back().seconds.output += MPI_Wtime() - start;
      commit_with_summary(files, false);
      series.finish_cycle();
      directory.publish(communicator);
    }

    void add_row(const Summary &step)
    {
      if (step.time->t > 0)
        on_rank_zero(communicator, [&] { series.add_row(description, step); });
    }

    /// The VTK files of the fields have these @p extensions.
    void write_series(const double                      time,
                      const StageFields                &stage_all,
                      const std::array<std::string, 2> &extensions)
    {
      StagedFiles files = stage();
      stage_all(series.add_fields(time), files);
      if (description.formats.vtu)
        on_rank_zero(communicator,
                     [&] { series.stage_indexes(extensions, files); });
      files.commit(communicator);
    }

    void write_series(const double time, const Solution<dim> &solution)
    {
      const bool        is_shared = n_ranks_in(communicator_of(solution)) > 1;
      const std::string extension = is_shared ? ".pvtu" : ".vtu";
      write_series(time,
                   [&](const std::string &suffix, StagedFiles &files) {
                     const auto stage_all = [&] {
                       if (description.formats.csv)
                         stage_csv(
                           solution, "interface" + suffix + ".csv", files);
                       if (description.formats.vtu)
                         stage_vtu(solution, suffix, files);
                     };
                     if (is_shared)
                       stage_all();
                     else
                       on_rank_zero(communicator, stage_all);
                   },
                   {{extension, extension}});
    }

    /// Print the answers, and write the small summary, which may fit on a disk
    /// where the fields did not.
    void rescue(const std::string &cause)
    {
      print_answers();
      cycles.back().warnings.push_back(
        "The last cycle's fields were not written; any other results in this "
        "directory are from the cycle before. " +
        cause);
      try
        {
          write_summary(false);
        }
      catch (const ComputationError &)
        {
          // The caller reports the first failure, which has the same cause.
        }
      cycles.back().warnings.pop_back();
    }

    void print_answers()
    {
      for (const Facts &facts :
           answer_paragraphs(description, cycles.back(), dim))
        terminal.say(facts);
      terminal.add_rows(cycles);
    }

    RunDescription       description;
    MPI_Comm             communicator;
    OutputDirectory      directory;
    TimeSeries           series;
    Terminal             terminal;
    std::vector<Summary> cycles;
    unsigned int         n_staged = 0;

  private:
    static const Solution<dim> &first_of(const Solutions &solutions)
    {
      return **std::find_if(solutions.begin(),
                            solutions.end(),
                            [](const auto *one) { return one != nullptr; });
    }

    void stage_fields(const Solutions &solutions, StagedFiles &files) const
    {
      const Solution<dim> &first = first_of(solutions);
      if (description.formats.csv)
        stage_csv(first, "interface.csv", files);
      bool is_first = true;
      if (description.formats.vtu)
        for (std::size_t d = 0; d < solutions.size(); ++d)
          if (solutions[d] != nullptr)
            stage_vtu(
              *solutions[d],
              std::exchange(is_first, false) ? "" : std::string("-") + "xyz"[d],
              files);
      if (description.formats.html)
        {
          const std::string page =
            report_of(description, cycles, first, series.history);
          on_rank_zero(communicator_of(first),
                       [&] { files.write("report.html", page); });
        }
    }
  };

  template <int dim>
  RunOutput<dim>::RunOutput(RunDescription description)
    : implementation(std::make_unique<Implementation>(std::move(description)))
  {}

  template <int dim>
  RunOutput<dim>::~RunOutput()
  {
    // A run that fails still owes the warnings of the results that it leaves.
    Implementation &run = *implementation;
    if (!run.cycles.empty())
      run.terminal.warn(run.cycles.back().warnings);
    if (const std::string remark = run.directory.abandon(); !remark.empty())
      run.terminal.warn({remark});
  }

  template <int dim>
  void RunOutput<dim>::validate(
    const std::function<std::vector<std::string>()> &check)
  {
    Implementation &run = *implementation;
    on_rank_zero(run.communicator, [&] { run.directory.check(); });
    run.print_preamble();
    run.terminal.warn(check());
    run.terminal.say("The input is valid.");
  }

  template <int dim>
  std::vector<std::string> RunOutput<dim>::start()
  {
    Implementation          &run = *implementation;
    std::vector<std::string> warnings;
    on_rank_zero(run.communicator, [&] { warnings = run.directory.prepare(); });
    run.description.warnings.insert(
      run.description.warnings.end(), warnings.begin(), warnings.end());
    run.directory.share(run.communicator);
    try
      {
        run.write_parameters();
      }
    catch (const ComputationError &error)
      {
        throw InputError("Output/Directory", error.what());
      }
    run.print_preamble();
    return warnings;
  }

  template <int dim>
  void RunOutput<dim>::recall(std::vector<Summary> cycles)
  {
    implementation->cycles = std::move(cycles);
  }

  template <int dim>
  void RunOutput<dim>::show_progress(const Progress &progress)
  {
    implementation->terminal.show_progress(progress);
  }

  template <int dim>
  void RunOutput<dim>::write_step(const Summary       &summary,
                                  const Solution<dim> *fields)
  {
    implementation->add_row(summary);
    if (fields != nullptr)
      implementation->write_series(summary.time->t, *fields);
  }

  template <int dim>
  void RunOutput<dim>::write_scan_step(const Summary     &summary,
                                       const StageFields &stage_fields)
  {
    implementation->add_row(summary);
    if (stage_fields)
      implementation->write_series(
        summary.time->t, stage_fields, {{".vti", ".vtu"}});
  }

  template <int dim>
  void RunOutput<dim>::write_cycle(
    const Summary &summary, const std::vector<const Solution<dim> *> &solutions)
  {
    Implementation &run = *implementation;

    run.cycles.push_back(summary);
    run.terminal.show_progress({"output"});
    try
      {
        run.write_files(solutions);
      }
    catch (const ComputationError &error)
      {
        run.rescue(error.what());
        throw;
      }
    // Only now, so that whoever sees the row may interrupt and keep the cycle.
    if (run.description.is_study)
      run.terminal.add_rows(run.cycles);
  }

  template <int dim>
  StagedFiles RunOutput<dim>::stage()
  {
    return implementation->stage();
  }

  template <int dim>
  void RunOutput<dim>::write_cycle(const Summary     &summary,
                                   StagedFiles       &files,
                                   Figures            figures,
                                   const std::string &failure)
  {
    Implementation &run = *implementation;
    run.cycles.push_back(summary);
    Survey survey;
    survey.dim = dim;
    try
      {
        if (!failure.empty())
          throw ComputationError(failure);
        if (run.description.formats.html)
          on_rank_zero(run.communicator, [&] {
            figures.history = draw_history(run.series.history);
            files.write(
              "report.html",
              report_html(run.description, run.cycles, survey, figures));
          });
        run.commit_with_summary(files, false);
      }
    catch (const ComputationError &error)
      {
        files.discard();
        run.rescue(error.what());
        throw;
      }
    run.directory.publish(run.communicator);
  }

  template <int dim>
  void RunOutput<dim>::take_derivatives(const RunDescription &description)
  {
    RunDescription &own = implementation->description;
    own.derivatives     = description.derivatives;
    for (const std::string &warning : description.warnings)
      if (std::count(own.warnings.begin(), own.warnings.end(), warning) == 0)
        own.warnings.push_back(warning);
    implementation->terminal.warn(own.warnings);
  }

  template <int dim>
  void RunOutput<dim>::finish()
  {
    Implementation &run = *implementation;
    if (run.cycles.empty())
      return;

    run.print_answers();
    run.write_summary(true);

    const std::filesystem::path &path = run.directory.path();
    run.terminal.say("\nThe results are in " + path.string() +
                     (run.description.formats.html ?
                        "; start with " + (path / "report.html").string() :
                        "") +
                     ".");
    run.terminal.warn(run.cycles.back().warnings);
  }

  template <int dim>
  std::string report_of(const RunDescription       &description,
                        const std::vector<Summary> &cycles,
                        const Solution<dim>        &solution,
                        const DataTable            &history)
  {
    const Survey survey = take_survey(solution);
    std::string  page;
    on_rank_zero(communicator_of(solution), [&] {
      Figures figures = draw_figures(survey, cycles);
      figures.history = draw_history(history);
      page            = report_html(description, cycles, survey, figures);
    });
    return page;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template class RunOutput<dim>;                                               \
  template std::string report_of(const RunDescription &,                       \
                                 const std::vector<Summary> &,                 \
                                 const Solution<dim> &,                        \
                                 const DataTable &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
