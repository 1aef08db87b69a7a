// The interflux program. Simulation::run() has the steps of the computation.

#include <interflux/internal/application/command_line.h>
#include <interflux/internal/application/describe_run.h>
#include <interflux/internal/application/model.h>
#include <interflux/internal/application/parameter_listing.h>
#include <interflux/internal/application/process.h>
#include <interflux/internal/application/scan_choice.h>
#include <interflux/internal/application/scan_driver.h>
#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/machine.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/output/run_output.h>
#include <interflux/internal/studies/simulation.h>

#include <deal.II/base/mpi.h>

#include <iostream>
#include <optional>
#include <sstream>

namespace Interflux::internal
{
  namespace MPI = dealii::Utilities::MPI;

  namespace
  {
    /// How the program ends.
    enum ExitStatus : int
    {
      success            = 0, ///< The results are written.
      computation_failed = 1, ///< Or it missed its tolerance.
      wrong_input        = 2  ///< The message says what to change.
    };

    /// What prints the list of the parts' solids and faces, if that is wanted.
    std::function<void(const std::string &)> lister(const CommandLine &command,
                                                    MPI_Comm communicator)
    {
      if (!command.validate || command.quiet ||
          MPI::this_mpi_process(communicator) > 0)
        return {};
      return [](const std::string &line) { std::cout << line << std::endl; };
    }

    /// One run of the program, from the parameters to the files.
    template <int dim>
    class Driver
    {
    public:
      Driver(const CommandLine &command,
             Parameters        &parameters,

             const std::string &note,
             MPI_Comm           communicator,
             const double       start_time)
        : parameters(parameters)
        , model(parameters, communicator, lister(command, communicator))
        , output(describe(command, parameters, note, communicator))
        , start_time(start_time)
      {}

      ExitStatus validate()
      {
        Simulation<dim> simulation(*model.triangulation, model.settings);
        output.validate(
          [&] { return located(simulation.validate(model.problem)); });
        return success;
      }

      ExitStatus run()
      {
        model.settings.progress = [&](const Progress &progress) {
          output.show_progress(progress);
        };
        Simulation<dim> simulation(*model.triangulation, model.settings);
        simulation.data          = &model.data;
        simulation.step_observer = [&](const Summary       &summary,
                                       const Solution<dim> *fields) {
          output.write_step(summary, fields);
        };
        output.start();

        double     preparation = MPI_Wtime() - start_time;
        const bool is_accurate =
          simulation.run(model.problem, [&](Summary summary) {
            summary.seconds.setup += std::exchange(preparation, 0.);
            for (const auto &[id, warning] : model.named_walls)
              if (summary.boundary_fluxes.count(id) == 0)
                summary.warnings.push_back(warning);
            summary.warnings = located(summary.warnings);
            output.write_cycle(summary, solutions(simulation, summary));
          });
        output.finish();
        return is_accurate || model.settings.tolerance_is_aim ?
                 success :
                 computation_failed;
      }

    private:
      RunDescription describe(const CommandLine &command,
                              const Parameters  &parameters,
                              const std::string &note,
                              MPI_Comm           communicator) const
      {
        RunDescription description = describe_run(parameters, true);
        description.quiet          = command.quiet;
        description.communicator   = communicator;
        description.boundary_names = model.boundaries.labels;
        description.notes          = model.notes;
        description.is_axial       = model.problem.axial_symmetry;
        description.n_outputs      = model.settings.time.end > 0 ?
                                       model.settings.time.outputs.size() + 1 :
                                       0;
        description.is_study       = model.settings.tolerance > 0 ?
                                       !model.settings.tolerance_is_aim :
                                       model.settings.cycles > 1;
        description.warnings.insert(description.warnings.end(),
                                    model.warnings.begin(),
                                    model.warnings.end());
        if (!note.empty())
          description.notes.push_back(note);
        return description;
      }

      std::vector<std::string> located(std::vector<std::string> warnings) const
      {
        for (std::string &warning : warnings)
          warning =
            parameters.locate(with_wall_names(warning, model.boundaries));
        return warnings;
      }

      static std::vector<const Solution<dim> *>
      solutions(const Simulation<dim> &simulation, const Summary &summary)
      {
        const auto &tensor = summary.effective_conductivity;
        std::vector<const Solution<dim> *> all;
        for (unsigned int d = 0; d < std::max<std::size_t>(1, tensor.size());
             ++d)
          all.push_back(tensor.empty() || !std::isnan(tensor[d][d]) ?
                          &simulation.solution(d) :
                          nullptr);
        return all;
      }

      const Parameters &parameters;
      Model<dim>        model;
      RunOutput<dim>    output;
      const double      start_time;
    };

    template <int dim>
    ExitStatus run_in(const CommandLine &command,
                      Parameters        &parameters,
                      MPI_Comm           communicator,
                      const double       start_time)
    {
      const SerialBlas serial_blas;
      const ScanChoice choice = choose_scan(parameters);
      if constexpr (dim > 1)
        if (choice.is_scan)
          {
            run_scan<dim>(command, parameters, communicator, start_time);
            return success;
          }
      Driver<dim> driver(
        command, parameters, choice.note, communicator, start_time);
      return command.validate ? driver.validate() : driver.run();
    }

    void read_parameters(const CommandLine &command,
                         MPI_Comm           communicator,
                         Parameters        &parameters)
    {
      if (!command.mistake.empty())
        throw InputError("", command.mistake);

      collectively(communicator, [&] {
        std::vector<Assignment> overrides;
        for (const std::string &argument : command.overrides)
          overrides.push_back(read_override(argument));
        if (command.output)
          overrides.push_back(
            {"Output/Directory", *command.output, "--output"});
        parameters.read(read_parameter_file(command.file), overrides);
      });

      // Ranks with different problems would wait for each other for ever.
      const auto digest = static_cast<unsigned int>(
        std::hash<std::string>()(list_values(parameters)));
      if (MPI::min(digest, communicator) != MPI::max(digest, communicator))
        throw InputError("",
                         "The ranks read different parameters. Give a regular "
                         "file that all of them see under the same path.");
    }

    void print_error(const std::string &message)
    {
      std::cout.flush();
      std::cerr << "Error: " + message + '\n';
    }

    /// The text of an exception, without deal.II's stack trace.
    std::string cause_of(const std::exception &error)
    {
      if (dynamic_cast<const std::bad_alloc *>(&error) != nullptr)
        return out_of_memory;
      const auto *known = dynamic_cast<const dealii::ExceptionBase *>(&error);
      if (known == nullptr)
        return error.what();
      std::ostringstream text;
      text << "deal.II reports " << known->get_exc_name() << ":\n";
      known->print_info(text);
      return text.str();
    }
  } // namespace

  /// Read the parameters, solve, and write the results. Collective. Errors go
  /// to standard error once, and are not thrown.
  ExitStatus run_program(const CommandLine &command, MPI_Comm communicator)
  {
    const double start_time = MPI_Wtime();
    const bool   is_first   = MPI::this_mpi_process(communicator) == 0;

    Parameters parameters;
    try
      {
        check_launch(communicator);
        read_parameters(command, communicator, parameters);
        switch (parameters.count("Dimension"))
          {
            case 1:
              return is_first ?
                       run_in<1>(
                         command, parameters, MPI_COMM_SELF, start_time) :
                       success;
            case 2:
              return run_in<2>(command, parameters, communicator, start_time);
            default:
              return run_in<3>(command, parameters, communicator, start_time);
          }
      }
    catch (const InputError &error)
      {
        if (is_first)
          print_error(parameters.explain(error));
        return wrong_input;
      }
    catch (const ComputationError &error)
      {
        if (is_first)
          print_error(error.what());
        return computation_failed;
      }
    catch (const std::exception &error)
      {
        // This may have happened on one rank only, with the others waiting.
        print_error(cause_of(error));
        if (MPI::n_mpi_processes(communicator) > 1)
          MPI_Abort(communicator, computation_failed);
        return computation_failed;
      }
  }
} // namespace Interflux::internal

#ifdef __GLIBC__
// The loader calls this before it initialises any library.
[[gnu::used, gnu::section(".preinit_array")]] static const auto restart =
  &Interflux::internal::restart_without_blas_threads;
#endif

int main(int argc, char **argv)
{
  using namespace Interflux::internal;
  const CommandLine command = read_command_line(argc, argv);
  if (!command.reply.empty() && launched_ranks() == 0)
    return std::cout << command.reply << std::flush ? success :
                                                      computation_failed;

  unsigned int threads = choose_thread_count();
  try
    {
      threads = reserve_threads(threads);
    }
  catch (const Interflux::ComputationError &error)
    {
      print_error(error.what());
      return computation_failed;
    }
  prepare_environment(threads);
  prepare_heap();

  std::optional<PrivateSession> session;
  if (launched_ranks() == 0)
    session.emplace();

  // PETSc would read the options as its own, so it sees only the name.
  int    n_arguments    = 1;
  char  *program_name[] = {argv[0], nullptr};
  char **arguments      = program_name;
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(
    n_arguments, arguments, threads);
  session.reset();
  ignore_write_signals();

  if (command.reply.empty())
    return run_program(command, MPI_COMM_WORLD);
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    std::cout << command.reply << std::flush;
  return success;
}
