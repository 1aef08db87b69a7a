#include <interflux/internal/application/case_run.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/output/report.h>
#include <interflux/internal/output/run_output.h>
#include <interflux/internal/output/scan_figures.h>
#include <interflux/internal/output/scan_files.h>
#include <interflux/internal/output/time_series.h>
#include <interflux/internal/scans/probe.h>
#include <interflux/internal/studies/scan_study.h>
#include <interflux/internal/studies/setup/scan_model.h>

namespace Interflux::internal
{
  namespace
  {
    /// What the files of the first solution and of the others need of its
    /// surface.
    std::array<Scans::SurveyScope, 2>
    scopes_for(const Case::Output::Formats &formats, const ScanModel &model)
    {
      const bool has_others = formats.vtu && model.problem.terminals.empty();
      return {{{formats.vtu || formats.csv ? most_surface_points : 0,
                formats.vtu,
                formats.html},
               {has_others ? most_surface_points : 0, has_others, false}}};
    }

    /// A run on an image's own grid. ScanStudy::run() has its steps.
    template <int dim>
    class ScanRun : public CaseRun
    {
    public:
      ScanRun(const Case &given, const RunOptions &options)
        : CaseRun(options)
        , start_time(MPI_Wtime())
        , model(given, options.communicator)
      {
        describe(model, model.given, false);
        description.is_study  = false;
        description.n_outputs = model.settings.time.end > 0 ?
                                  model.settings.time.outputs.size() + 1 :
                                  0;
      }

      std::vector<std::string> validate() override
      {
        if (options.reporting != RunOptions::nothing)
          RunOutput<dim>(description).validate([] {
            return std::vector<std::string>();
          });
        return description.warnings;
      }

      void solve() override
      {
        std::optional<Writer> writer;
        if (options.reporting != RunOptions::nothing)
          writer.emplace(description, model);
        model.settings.progress = [&](const Progress &progress) {
          if (writer)
            writer->output.show_progress(progress);
          report_progress(progress);
        };

        const double preparation = MPI_Wtime() - start_time;
        study.emplace(model.microstructure(), model.problem, model.settings)
          .keeps_fields  = options.keeps_fields;
        study->take_step = [&](const Summary      &step,
                               const ScanSolution *solution) {
          if (step.time->t > 0)
            add_history_row(description, step, history);
          if (options.keeps_fields)
            steps.emplace_back(step, solution != nullptr);
          if (writer)
            writer->write_step(step, solution);
        };

        Summary summary = study->run(
          scopes_for(writer ? description.formats :
                              Case::Output::Formats{false, false, false},
                     model),
          [&](const ScanSolution &solution) {
            if (writer)
              writer->stage(solution);
          });
        model.settings.progress = {};
        study->take_step        = {};

        summary.seconds.setup += preparation;
        for (const std::string &warning : model.unused_input(summary))
          summary.warnings.push_back(warning);
        summary.warnings = located(summary.warnings, model.boundaries);
        cycles           = {summary};
        if (writer)
          writer->finish(summary);
      }

      std::vector<std::string> field_names() const override
      {
        if (!description.terminal_names.empty())
          return description.terminal_names;
        const bool is_directed = !cycles.back().effective_conductivity.empty();
        std::vector<std::string> names;
        for (const auto &[step, has_fields] : steps)
          if (has_fields)
            names.push_back(exact_text(step.time->t));
        for (std::size_t k = 0; k < study->fields().size() && steps.empty();
             ++k)
          names.emplace_back(is_directed ? 1 : 0,
                             "xyz"[study->fields()[k].label]);
        return names;
      }

      DataTable interface(const std::size_t fields) const override
      {
        DataTable table;
        study->revisit(fields,
                       scopes_for({true, false, false}, model)[0],
                       [&](const ScanSolution &solution) {
                         table = scan_interface_table(*solution.survey.thinned,
                                                      !used.materials.empty());
                       });
        return table;
      }

      std::vector<double> evaluate(const std::vector<double> &coordinates,
                                   const std::size_t fields) const override
      {
        return Scans::values_at(*study->fields()[fields].network,
                                study->fields()[fields].field.u,
                                coordinates);
      }

      Image u_in_voxels(const std::size_t fields) const override
      {
        return Scans::whole_image(model.microstructure().slab,
                                  study->fields()[fields].field.u);
      }

      std::vector<double>
      flux_in_voxels(const std::size_t fields) const override
      {
        return Scans::flux_in_voxels(*study->fields()[fields].network,
                                     study->fields()[fields].field.u);
      }

      std::string report() const override
      {
        std::string page;
        study->revisit(steps.empty() ? 0 : study->fields().size() - 1,
                       scopes_for({false, false, true}, model)[0],
                       [&](const ScanSolution &solution) {
                         Figures figures =
                           draw_scan_figures(solution.network,
                                             solution.u,
                                             solution.survey,
                                             solution.hot_spots,
                                             model.problem.names);
                         figures.history = draw_history(history);
                         Survey survey;
                         survey.dim = dim;
                         if (solution.network.slab.rank == 0)
                           page =
                             report_html(description, cycles, survey, figures);
                       });
        return page;
      }

      std::vector<std::string>
      write(const RunDescription &target) const override
      {
        Writer           writer(target, model);
        const std::array scopes = scopes_for(target.formats, model);

        std::size_t n_written = 0;
        for (const auto &[step, has_fields] : steps)
          if (has_fields)
            study->revisit(n_written++,
                           scopes[0],
                           [&, &own = step](const ScanSolution &solution) {
                             writer.write_step(own, &solution);
                           });
          else
            writer.write_step(step, nullptr);

        // In time, the files without a number are those of the end.
        const std::size_t first = steps.empty() ? 0 : n_written - 1;
        for (std::size_t k = first; k < study->fields().size(); ++k)
          study->revisit(
            k, scopes[k == first ? 0 : 1], [&](const ScanSolution &solution) {
              writer.stage(solution);
            });
        writer.finish(cycles.back());
        return writer.warnings;
      }

    private:
      /// Writes the files of one solution after another.
      struct Writer
      {
        Writer(const RunDescription &description, const ScanModel &model)
          : model(model)
          , formats(description.formats)
          , output(description)
          , warnings(output.start())
          , files(output.stage())
        {}

        void stage_fields(const ScanSolution &solution,
                          const std::string  &suffix,
                          StagedFiles        &target) const
        {
          if (formats.vtu)
            {
              stage_scan_volume(solution.network,
                                solution.u,
                                "solution" + suffix + ".vti",
                                target);
              stage_scan_surface(*solution.survey.thinned,
                                 "interface" + suffix + ".vtu",
                                 target);
            }
          if (formats.npy)
            stage_scan_arrays(solution.network, solution.u, suffix, target);
          if (formats.csv && solution.is_first)
            stage_scan_csv(*solution.survey.thinned,
                           !model.given.materials.empty(),
                           "interface" + suffix + ".csv",
                           target);
        }

        /// Add a time @p step to the history, and its @p solution to the series
        /// unless that is null.
        void write_step(const Summary &step, const ScanSolution *solution)
        {
          output.write_scan_step(
            step,
            solution == nullptr ?
              StageFields() :
              [&](const std::string &suffix, StagedFiles &target) {
                stage_fields(*solution, suffix, target);
              });
        }

        /// Write the files of a solution, and draw the first for the report.
        void stage(const ScanSolution &solution)
        {
          // A full disk costs the files, but not the answers. Of the terminals,
          // only the first has files.
          if (!failure.empty() ||
              (!solution.is_first && !model.problem.terminals.empty()))
            return;
          const std::string suffix =
            solution.is_first ? "" : std::string("-") + "xyz"[solution.label];
          try
            {
              stage_fields(solution, suffix, files);
              if (formats.html && solution.is_first)
                figures = draw_scan_figures(solution.network,
                                            solution.u,
                                            solution.survey,
                                            solution.hot_spots,
                                            model.problem.names);
            }
          catch (const ComputationError &error)
            {
              failure = error.what();
            }
        }

        void finish(const Summary &summary)
        {
          output.write_cycle(summary, files, figures, failure);
          output.finish();
        }

        const ScanModel               &model;
        const Case::Output::Formats    formats;
        RunOutput<dim>                 output;
        const std::vector<std::string> warnings; ///< About the directory.
        StagedFiles                    files;
        Figures                        figures;
        std::string                    failure;
      };

      const double             start_time;
      ScanModel                model;
      std::optional<ScanStudy> study;

      /// The time steps, and whether each has fields.
      std::vector<std::pair<Summary, bool>> steps;
    };
  } // namespace

  template <int dim>
  std::unique_ptr<CaseRun> make_scan_run(const Case       &given,
                                         const RunOptions &options)
  {
    return std::make_unique<ScanRun<dim>>(given, options);
  }

  template std::unique_ptr<CaseRun> make_scan_run<2>(const Case &,
                                                     const RunOptions &);
  template std::unique_ptr<CaseRun> make_scan_run<3>(const Case &,
                                                     const RunOptions &);
} // namespace Interflux::internal
