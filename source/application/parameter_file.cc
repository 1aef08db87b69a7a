#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/parameter_file.h>
#include <interflux/internal/application/text_file.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <regex>

namespace Interflux::internal
{
  namespace fs = std::filesystem;

  namespace
  {
    [[noreturn]] void fail(const std::string &cause)
    {
      throw InputError("", cause);
    }

    /// The names after the @p word of a subsection Material, Contact or
    /// Surface.
    Section read_names(const std::string &word, const std::string &rest)
    {
      Section section = {word,
                         n_names_of(word) == 1 ? std::vector{unquoted(rest)} :
                                                 parse_names(rest)};
      check_names(section);
      if (word == "Material" && lower_case(section.names[0]) == "outside")
        return {"Outside"};
      return section;
    }

    /// The declared spelling of a subsection's name.
    Section find_section(const std::string &typed)
    {
      const std::string first = typed.substr(0, typed.find_first_of(" \t"));
      for (const char *word : {"Material", "Contact", "Surface"})
        if (comparable(first) == comparable(word))
          return read_names(word, trimmed(typed.substr(first.size())));
      const std::string        wanted = comparable(typed);
      std::vector<std::string> sections;
      for (const Parameter &entry : declarations())
        if (!entry.section.word.empty() &&
            (sections.empty() || sections.back() != entry.section.word))
          {
            if (comparable(entry.section.word) == wanted)
              return {entry.section.word};
            sections.push_back(entry.section.word);
          }
      fail("There is no subsection " + quote(typed) + ". " +
           suggest(n_names_of(nearest(first, sections)) > 0 ? first : typed,
                   sections));
    }

    /// Where the keys called @p name belong, such as `in subsection Domain`.
    std::string homes_of(const std::string &name)
    {
      std::vector<std::string> sections;
      for (const Parameter &entry : declarations())
        if (comparable(entry.name) == comparable(name))
          sections.push_back(entry.section.word);
      if (sections.empty())
        return "";
      return sections[0].empty() ? "at the top level, outside any subsection" :
                                   "in subsection " + join(sections, " or ");
    }

    /// The declared spelling of `Key` in @p section, or of `Subsection/Key`.
    Assignment find_key(Section within, std::string typed)
    {
      // A material's name may have a slash, but no key has.
      if (const std::size_t slash = typed.rfind('/');
          slash != std::string::npos)
        {
          if (!trimmed(typed.substr(0, slash)).empty())
            within = find_section(trimmed(typed.substr(0, slash)));
          typed = trimmed(typed.substr(slash + 1));
        }

      const std::string       &section = within.word;
      const std::string        wanted  = comparable(typed);
      std::vector<std::string> here, everywhere;
      for (const Parameter &entry : declarations())
        {
          everywhere.push_back(entry.name);
          if (entry.section.word != section)
            continue;
          if (comparable(entry.name) == wanted)
            return {within, entry.name, "", ""};
          here.push_back(entry.name);
        }

      const std::string where =
        section.empty() ? "at the top level" : "in subsection " + section;
      if (const std::string homes = homes_of(typed); !homes.empty())
        fail("The key " + quote(typed) + " does not belong " + where +
             ". Set it " + homes + ".");
      const std::string elsewhere = nearest(typed, everywhere);
      fail("There is no key " + quote(typed) + ' ' + where + ". " +
           (nearest(typed, here).empty() && !elsewhere.empty() ?
              "Did you mean " + quote(elsewhere) + ", which belongs " +
                homes_of(elsewhere) + "?" :
              suggest(typed, here)));
    }

    /// A `#` starts a comment unless it stands between double quotes.
    std::string without_comment(const std::string &line)
    {
      return trimmed(line.substr(0, find_unquoted(line, '#')));
    }

    /// Splits `set Cells = 3` into `set` and `Cells = 3`.
    std::pair<std::string, std::string> first_word(const std::string &statement)
    {
      const std::string lower = lower_case(statement);
      const std::size_t end   = std::min(
        lower.find_first_not_of("abcdefghijklmnopqrstuvwxyz"), lower.size());
      return {lower.substr(0, end), trimmed(statement.substr(end))};
    }

    /// A line with its continuations, and without comments.
    struct Statement
    {
      std::string text;
      std::string place;
    };

    std::vector<Statement> read_statements(const fs::path &path)
    {
      const std::vector<std::string> lines = read_lines(path);

      std::vector<Statement> statements;
      bool                   continues = false;
      for (std::size_t i = 0; i < lines.size(); ++i)
        {
          const std::string text = without_comment(lines[i]);
          if (text.empty())
            {
              // A comment may stand between continued lines.
              continues = continues && !trimmed(lines[i]).empty();
              continue;
            }
          // No value goes on with another assignment, so that backslash has
          // ended the name of a folder.
          static const std::regex assignment(
            "(set\\s.*=.*|subsection\\s.*|end)", std::regex::icase);
          constexpr std::size_t longest_key = 200;
          if (!continues ||
              std::regex_match(text.substr(0, longest_key), assignment))
            statements.push_back(
              {"", path.string() + ':' + std::to_string(i + 1)});
          continues = text.back() == '\\';
          statements.back().text.append(text, 0, text.size() - continues);
        }
      return statements;
    }

    /// Reads a file and, in their places, those that it includes.
    class Reader
    {
    public:
      ParameterFile read(const fs::path &path)
      {
        open(path);
        while (!open_files.empty())
          {
            OpenFile &file = open_files.back();
            if (file.next == file.statements.size())
              {
                close();
                continue;
              }
            const Statement statement = file.statements[file.next++];
            try
              {
                interpret(statement);
              }
            catch (const InputError &error)
              {
                fail(statement.place + ": " + error.what());
              }
          }
        return std::move(result);
      }

    private:
      struct OpenFile
      {
        fs::path               path;
        std::vector<Statement> statements;
        std::size_t            index; ///< In ParameterFile::files.
        std::size_t            next = 0;
        /// Where this file opened the current subsection, if it did.
        std::string section_place = {};
      };

      std::vector<OpenFile> open_files;
      Section               section;
      std::string           section_as_typed;
      ParameterFile         result;

      void open(const fs::path &path)
      {
        std::error_code error;
        for (const OpenFile &file : open_files)
          if (fs::equivalent(file.path, path, error))
            fail(quote(path.string()) +
                 " includes itself. Remove this include.");
        if (open_files.size() > maximum_include_depth ||
            result.files.size() >= maximum_included_files)
          fail("Includes go at most " + std::to_string(maximum_include_depth) +
               " deep, and read at most " +
               std::to_string(maximum_included_files) +
               " files. Merge some files.");
        open_files.push_back(
          {path, read_statements(path), result.files.size()});
        result.files.push_back(path);
      }

      void close()
      {
        if (!open_files.back().section_place.empty())
          fail(open_files.back().section_place + ": Subsection " +
               section.word +
               " is never closed. Add a line 'end', and check that the file "
               "is complete.");
        open_files.pop_back();
      }

      void interpret(const Statement &statement)
      {
        const auto [keyword, rest] = first_word(statement.text);
        const fs::path directory   = open_files.back().path.parent_path();
        if (keyword == "set")
          set(rest, statement.place, directory);
        else if (keyword == "subsection")
          enter(rest, statement.place);
        else if (keyword == "end")
          leave(rest);
        else if (keyword == "include" && unquoted(rest).empty())
          fail("Give the name of a file after 'include'.");
        else if (keyword == "include")
          open(resolve_path(directory, unquoted(rest)));
        else
          refuse(keyword, statement.text);
      }

      void set(const std::string &text,
               const std::string &place,
               const fs::path    &directory)
      {
        const std::size_t equals = find_unquoted(text, '=');
        if (equals == std::string::npos)
          fail(quote("set " + text) + " has no '='. Write 'set Key = value'.");
        Assignment &assignment = result.assignments.emplace_back(
          find_key(section, trimmed(text.substr(0, equals))));
        assignment.value     = unquoted(text.substr(equals + 1));
        assignment.place     = place;
        assignment.directory = directory;
        for (const OpenFile &file : open_files)
          assignment.open_files.push_back(file.index);
      }

      void enter(const std::string &name, const std::string &place)
      {
        if (!section.word.empty())
          fail("Subsection " + section.word +
               " is still open. Add a line 'end' " + "before subsection " +
               quote(name) + ".");
        section = find_section(section_as_typed = unquoted(name));
        if (!section.names.empty())
          result.assignments.push_back({section, "", "", place});
        open_files.back().section_place = place;
      }

      void leave(const std::string &rest)
      {
        if (open_files.back().section_place.empty())
          fail("This 'end' closes no subsection. Remove it, or add the "
               "'subsection' line.");
        const std::string label = comparable(rest);
        if (!label.empty() && label != ";" && label != "subsection" &&
            label != comparable(section.word) &&
            label != comparable(section_as_typed))
          fail("Put " + quote(rest) + " on a line of its own, after 'end'.");
        section = {};
        open_files.back().section_place.clear();
      }

      [[noreturn]] static void refuse(const std::string &keyword,
                                      const std::string &text)
      {
        const std::string name = trimmed(text.substr(0, text.find('=')));
        if (name != text && !homes_of(name).empty())
          fail("The word 'set' is missing. Write " + quote("set " + text) +
               ".");
        const std::string best =
          nearest(keyword, {"set", "subsection", "end", "include"});
        fail(quote(text) + " is not understood. " +
             (best.empty() ?
                "A line starts with set, subsection, end, include or #. To "
                "continue a value, end the line before with a backslash." :
                "Did you mean " + quote(best) + "?"));
      }
    };
  } // namespace

  ParameterFile read_parameter_file(const fs::path &path)
  {
    return Reader().read(path);
  }

  Assignment read_override(const std::string &argument)
  {
    try
      {
        const std::size_t equals = find_unquoted(argument, '=');
        if (equals == std::string::npos)
          fail("There is no '='. Write --set 'Subsection/Key=value', in "
               "quotes.");
        const std::string value =
          join(decode_lines(argument.substr(equals + 1)), " ");
        Assignment assignment =
          find_key({}, trimmed(argument.substr(0, equals)));
        assignment.value = unquoted(value);
        assignment.place = "--set";
        return assignment;
      }
    catch (const InputError &error)
      {
        fail("--set " + quote(argument) + ": " + error.what());
      }
  }
} // namespace Interflux::internal
