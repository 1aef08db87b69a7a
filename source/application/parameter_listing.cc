#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/parameter_listing.h>
#include <interflux/internal/application/value_text.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/output/directory.h>

#include <algorithm>
#include <functional>
#include <sstream>

namespace Interflux::internal
{
  namespace
  {
    /// One key of a parameter file, and what stands before it.
    struct Entry
    {
      std::string section; ///< As it is typed after `subsection`.
      std::string lines;
      bool        is_example = false; ///< Its whole subsection is a comment.
    };

    std::string list_sections(const std::vector<Entry> &entries,
                              const std::string        &between_entries)
    {
      std::string text = entries.front().lines;
      const auto  line = [](const Entry &entry, const std::string &words) {
        return (entry.is_example ? "# " : "") + words + '\n';
      };
      for (auto entry = entries.begin() + 1; entry != entries.end(); ++entry)
        text += (entry->section == entry[-1].section ?
                   between_entries :
                   (entry[-1].section.empty() ? "" : line(entry[-1], "end")) +
                     '\n' + line(*entry, "subsection " + entry->section)) +
                entry->lines;
      return text + "end\n";
    }

    /// How a subsection is typed.
    std::string heading_of(const Section &section)
    {
      return section.names.empty() ?
               section.word :
               section.word + ' ' + list_names(section.names);
    }

    std::string set_line(const Parameter   &entry,
                         const std::string &indent,
                         const std::string &value)
    {
      const bool needs_quotes =
        !value.empty() && (find_unquoted(value, '#') != std::string::npos ||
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

  std::string list_values(Case given)
  {
    std::vector<Entry> entries;
    for (const Parameter &entry : parameters_of(given))
      entries.push_back({heading_of(entry.section),
                         set_line(entry,
                                  entry.section.word.empty() ? "" : "  ",
                                  text_of(entry))});
    return std::string(parameters_heading) + "\n\n" +
           list_sections(entries, "");
  }

  std::string list_template()
  {
    std::vector<Entry> entries;
    for (const Parameter &entry : declarations())
      {
        const std::string indent     = entry.section.word.empty() ? "" : "  ";
        const bool        is_example = n_names_of(entry.section.word) > 0;
        entries.push_back(
          {heading_of(entry.section),
           comment(indent, entry.description) +
             comment(indent, "Takes: " + entry.pattern.in_words) +
             set_line(entry, is_example ? "#   " : indent, text_of(entry)),
           is_example});
      }
    return comment("",
                   "Interflux solves -div(β grad u) + q u = f on both sides of "
                   "an interface, and recovers the flux -β grad u there. Every "
                   "key below has its default, so you may delete those that "
                   "you leave alone. Formulas may use x, y, z and pi. Input "
                   "files are relative to this file.") +
           '\n' + list_sections(entries, "\n");
  }

  std::string list_reference()
  {
    std::string text =
      "# Parameters\n\n"
      "<!-- Generated from the declarations in source/application. To rewrite "
      "it, "
      "run the unit tests with INTERFLUX_UPDATE_REFERENCE=1. -->\n\n"
      "Every key of a parameter file, with its default. `interflux --template` "
      "prints the same as a file to start from, and [Input](input.md) "
      "describes "
      "the syntax. Any number may be a constant formula, such as `1/3`.\n";

    const std::string *section = nullptr;
    for (const Parameter &entry : declarations())
      {
        if (section == nullptr || *section != entry.section.word)
          text +=
            "\n## " +
            (entry.section.word.empty() ? "Top level" :
                                          heading_of(entry.section)) +
            "\n\n| Key | Default | Takes | Meaning |\n|---|---|---|---|\n";
        section = &entry.section.word;
        text +=
          '|' + table_cell('`' + entry.name + '`') +
          table_cell(text_of(entry).empty() ? "empty" :
                                              '`' + text_of(entry) + '`') +
          table_cell(entry.pattern.in_words) + table_cell(entry.description) +
          '\n';
      }
    return text;
  }
} // namespace Interflux::internal
