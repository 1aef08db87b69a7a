#ifndef interflux_internal_application_command_line_h
#define interflux_internal_application_command_line_h

#include <optional>
#include <string>
#include <vector>

namespace Interflux::internal
{
  /// What the user asked for on the command line.
  struct CommandLine
  {
    /// The answer to `--help`, `--version` or `--template`; nothing is run.
    std::string reply;
    /// What is wrong with the command line; nothing is run.
    std::string mistake;

    std::string                file;      ///< The parameter file.
    std::vector<std::string>   overrides; ///< The arguments of `--set`.
    std::vector<std::string>   defines;   ///< The arguments of `--define`.
    std::optional<std::string> output;    ///< The argument of `--output`.
    bool                       validate = false; ///< Check, but do not solve.
    bool quiet = false; ///< Print warnings and errors only.
  };

  /// Read the arguments of main(). Prints nothing.
  CommandLine read_command_line(int argc, const char *const *argv);
} // namespace Interflux::internal

#endif
