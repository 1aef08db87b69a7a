#include <interflux/internal/application/command_line.h>
#include <interflux/internal/application/parameter_listing.h>
#include <interflux/internal/base/typed_text.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

namespace Interflux::internal
{
  namespace
  {
    std::string refuse_argument(const std::string &argument,
                                const CLI::App    &app)
    {
      if (argument.empty() || argument[0] != '-')
        return "The argument " + quote(argument) +
               " is one too many. Give one parameter file, and put quotes "
               "round anything with blanks, as in --set 'Interface/Level "
               "set=x'.";
      std::vector<std::string> options;
      for (const CLI::Option *option : app.get_options())
        if (option->nonpositional())
          options.push_back(option->get_name());
      const std::string name = argument.substr(0, argument.find('='));
      return "There is no option " + quote(name) + ". " +
             suggest(name, options);
    }
  } // namespace

  CommandLine read_command_line(const int argc, const char *const *argv)
  {
    CommandLine command;
    bool        wants_template = false, wants_version = false;

    CLI::App app("Solves an elliptic interface problem, and recovers the flux "
                 "on both sides of the interface.",
                 "interflux");
    app.footer("Start from a template:  interflux --template > case.prm\n"
               "Run on several ranks:   mpirun -np 2 interflux case.prm\n\n"
               "Exit status: 0 success, 1 the computation failed or missed its "
               "tolerance,\n2 the input is wrong.");
    app.allow_extras();
    app.add_option("FILE.prm", command.file, "The parameter file")
      ->type_name("");
    app
      .add_option("--set",
                  command.overrides,
                  "Override a key of the file; may be repeated")
      ->type_name("'Subsection/Key=value'")
      ->allow_extra_args(false);
    app
      .add_option("--define",
                  command.defines,
                  "Change one name of Definitions; may be repeated")
      ->type_name("NAME=VALUE")
      ->allow_extra_args(false);
    app.add_option("--output", command.output, "Write the results to DIR")
      ->type_name("DIR")
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
    app.add_flag("--validate",
                 command.validate,
                 "Make every check that needs no solve, and stop");
    app.add_flag("--quiet", command.quiet, "Print only warnings and errors");
    app.add_flag("--template",
                 wants_template,
                 "Print a commented parameter file with all defaults");
    app.add_flag("--version", wants_version, "Print the version");

    try
      {
        app.parse(argc, argv);
        std::vector<std::string> extras = app.remaining();
        extras.erase(std::remove(extras.begin(), extras.end(), "--"),
                     extras.end());
        if (!extras.empty())
          command.mistake = refuse_argument(extras.front(), app);
        else if (wants_version)
          command.reply = "interflux " INTERFLUX_VERSION "\n";
        else if (wants_template)
          command.reply = list_template();
        else if (command.file.empty())
          command.mistake =
            "No parameter file is given. Run 'interflux FILE.prm'; 'interflux "
            "--template' prints one to start from, and --help lists the "
            "options.";
      }
    catch (const CLI::CallForHelp &)
      {
        command.reply = app.help();
      }
    catch (const CLI::ParseError &error)
      {
        command.mistake =
          error.what() + std::string(". See 'interflux --help'.");
      }
    return command;
  }
} // namespace Interflux::internal
