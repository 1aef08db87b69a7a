#include <interflux/internal/application/describe_run.h>
#include <interflux/internal/application/scan_driver.h>
#include <interflux/internal/application/scan_model.h>
#include <interflux/internal/output/run_output.h>
#include <interflux/internal/output/scan_figures.h>
#include <interflux/internal/output/scan_files.h>

namespace Interflux::internal
{
  namespace
  {
    /// Write the files of a solution, and draw the first for the report.
    void stage(const ScanSolution   &solution,
               const RunDescription &description,
               const ScanProblem    &problem,
               const bool            is_named,
               StagedFiles          &files,
               Figures              &figures)
    {
      const std::string suffix =
        solution.is_first ? "" : std::string("-") + "xyz"[solution.axis];
      const bool has_grid  = description.formats.vtu,
                 has_table = description.formats.csv && solution.is_first;
      if (has_grid)
        stage_scan_volume(
          solution.network, solution.u, "solution" + suffix + ".vti", files);
      if (has_grid)
        stage_scan_surface(
          *solution.survey.thinned, "interface" + suffix + ".vtu", files);
      if (has_table)
        stage_scan_csv(
          *solution.survey.thinned, is_named, "interface.csv", files);
      if (description.formats.html && solution.is_first)
        figures = draw_scan_figures(
          solution.network, solution.u, solution.survey, problem.names);
    }
  } // namespace

  template <int dim>
  void run_scan(const CommandLine &command,
                Parameters        &parameters,
                MPI_Comm           communicator,
                const double       start_time)
  {
    ScanModel      model(parameters, communicator);
    RunDescription description = describe_run(parameters, false);
    description.quiet          = command.quiet;
    description.communicator   = communicator;
    description.boundary_names = model.boundaries.labels;
    description.notes          = model.notes;
    description.is_study       = false;
    description.warnings.insert(
      description.warnings.end(), model.warnings.begin(), model.warnings.end());

    RunOutput<dim> output(description);
    if (command.validate)
      return output.validate([] { return std::vector<std::string>(); });

    model.settings.progress = [&](const Progress &progress) {
      output.show_progress(progress);
    };
    output.start();
    const double preparation = MPI_Wtime() - start_time;
    StagedFiles  files       = output.stage();
    Figures      figures;
    const auto  &formats                           = description.formats;
    const std::array<Scans::SurveyScope, 2> scopes = {
      {{formats.vtu || formats.csv ? most_surface_points : 0,
        formats.vtu,
        formats.html},
       {formats.vtu ? most_surface_points : 0, formats.vtu, false}}};
    // A full disk costs the files, but not the answers.
    std::string failure;
    Summary     summary =
      ScanStudy(model.microstructure(), model.problem, model.settings)
        .run(scopes, [&](const ScanSolution &solution) {
          try
            {
              if (failure.empty())
                stage(solution,
                      description,
                      model.problem,
                      !parameters.sections("Material").empty(),
                      files,
                      figures);
            }
          catch (const ComputationError &error)
            {
              failure = error.what();
            }
        });

    summary.seconds.setup += preparation;
    for (const std::string &warning : model.unused_input(summary))
      summary.warnings.push_back(warning);
    for (std::string &warning : summary.warnings)
      warning = parameters.locate(warning);
    output.write_cycle(summary, files, figures, failure);
    output.finish();
  }

  template void
  run_scan<2>(const CommandLine &, Parameters &, MPI_Comm, double);
  template void
  run_scan<3>(const CommandLine &, Parameters &, MPI_Comm, double);
} // namespace Interflux::internal
