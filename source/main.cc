// The interflux program. It reads a Case and calls run().

#include <interflux/internal/application/case_reader.h>
#include <interflux/internal/application/command_line.h>
#include <interflux/internal/application/process.h>
#include <interflux/internal/base/machine.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/run.h>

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

    Case read_parameters(const CommandLine &command, MPI_Comm communicator)
    {
      if (!command.mistake.empty())
        throw InputError("", command.mistake);

      Case given;
      collectively(communicator, [&] {
        std::vector<Assignment> overrides;
        for (const std::string &argument : command.overrides)
          overrides.push_back(read_override(argument));
        if (command.output)
          overrides.push_back(
            {{"Output"}, "Directory", *command.output, "--output"});
        given = read_case(
          read_parameter_file(command.file), overrides, command.defines);
      });
      return given;
    }

    /// The status that all rows of a sweep have, or else a failure.
    ExitStatus status_of(const DataTable &rows)
    {
      const std::size_t last = rows.columns.size() - 1;
      for (std::size_t row = 1; row < rows.n_rows(); ++row)
        if (rows(row, last) != rows(0, last))
          return computation_failed;
      return static_cast<ExitStatus>(static_cast<int>(rows(0, last)));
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
    const bool is_first = MPI::this_mpi_process(communicator) == 0;

    Case given;
    try
      {
        check_launch(communicator);
        given = read_parameters(command, communicator);

        RunOptions options;
        options.communicator = communicator;
        options.reporting =
          command.quiet ? RunOptions::warnings : RunOptions::everything;
        options.keeps_fields = false;
        if (command.validate)
          validate(given, options);
        else if (!given.analysis.sweep.empty())
          return status_of(sweep(given, options).table);
        else if (!run(given, options).is_accurate())
          return computation_failed;
        return success;
      }
    catch (const InputError &error)
      {
        if (is_first)
          print_error(Interflux::explain(error, given));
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

  unsigned int threads = launched_ranks() > 0 ? 1 : usable_cores();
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
