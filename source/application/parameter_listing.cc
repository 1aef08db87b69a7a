#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/parameter_listing.h>
#include <interflux/internal/application/parameters.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/output/directory.h>

#include <algorithm>
#include <functional>
#include <sstream>

namespace Interflux::internal
{
  namespace
  {
    /// A parameter file with the lines that @p entry_text gives for each key.
    std::string list_sections(
      const std::function<std::string(const Declaration &entry,
                                      const std::string &indent)> &entry_text,
      const std::string &between_entries)
    {
      std::string text, section;
      for (const Declaration &entry : declarations())
        {
          if (entry.section != section)
            text += (section.empty() ? "" : "end\n") +
                    ("\nsubsection " + entry.section + '\n');
          else if (!text.empty())
            text += between_entries;
          section = entry.section;
          text += entry_text(entry, section.empty() ? "" : "  ");
        }
      return text + "end\n";
    }

    std::string set_line(const Declaration &entry,
                         const std::string &indent,
                         const std::string &value)
    {
      const bool needs_quotes =
        !value.empty() && (value.find('#') != std::string::npos ||
                           value.back() == '\\' || trimmed(value) != value);
      return indent + "set " + entry.name + " =" + (value.empty() ? "" : " ") +
             (needs_quotes ? '"' + value + '"' : value) + '\n';
    }

    /// Comment lines of at most 80 columns.
    std::string comment(const std::string &indent, const std::string &text)
    {
      std::istringstream words(text);
      std::string        lines, line = indent + '#';
      for (std::string word; words >> word; line += ' ' + word)
        if (line.size() + word.size() >= 80)
          {
            lines += line + '\n';
            line = indent + '#';
          }
      return lines + line + '\n';
    }

    std::string table_cell(const std::string &text)
    {
      std::string cell;
      for (const char c : text)
        cell += c == '|' ? "\\|" : std::string(1, c);
      return ' ' + cell + " |";
    }
  } // namespace

  std::string list_values(const Parameters &parameters)
  {
    return std::string(parameters_heading) + "\n\n" +
           list_sections(
             [&](const Declaration &entry, const std::string &indent) {
               return set_line(entry, indent, parameters.get(entry.key()));
             },
             "");
  }

  std::string list_template()
  {
    return comment("",
                   "Interflux solves -div(β grad u) + q u = f on both sides of "
                   "an interface, and recovers the flux -β grad u there. Every "
                   "key below has its default, so you may delete those that "
                   "you leave alone. Formulas may use x, y, z and pi. Input "
                   "files are relative to this file.") +
           '\n' +
           list_sections(
             [](const Declaration &entry, const std::string &indent) {
               return comment(indent, entry.description) +
                      comment(indent, "Takes: " + entry.pattern.in_words) +
                      set_line(entry, indent, entry.default_value);
             },
             "\n");
  }

  std::string list_reference()
  {
    std::string text =
      "# Parameters\n\n"
      "<!-- Generated from source/application/declarations.cc. To rewrite it, "
      "run the unit tests with INTERFLUX_UPDATE_REFERENCE=1. -->\n\n"
      "Every key of a parameter file, with its default. `interflux --template` "
      "prints the same as a file to start from, and [Input](input.md) "
      "describes "
      "the syntax. Any number may be a constant formula, such as `1/3`.\n";

    const std::string *section = nullptr;
    for (const Declaration &entry : declarations())
      {
        if (section == nullptr || *section != entry.section)
          text +=
            "\n## " + (entry.section.empty() ? "Top level" : entry.section) +
            "\n\n| Key | Default | Takes | Meaning |\n|---|---|---|---|\n";
        section = &entry.section;
        text += '|' + table_cell('`' + entry.name + '`') +
                table_cell(entry.default_value.empty() ?
                             "empty" :
                             '`' + entry.default_value + '`') +
                table_cell(entry.pattern.in_words) +
                table_cell(entry.description) + '\n';
      }
    return text;
  }
} // namespace Interflux::internal
