#include <deal.II/base/utilities.h>
#include <interflux/internal/application/parameters.h>
#include <interflux/internal/application/text_file.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>

#include <deal.II/base/parameter_handler.h>

#include <algorithm>
#include <cstdlib>

namespace Interflux::internal
{
  namespace Patterns = dealii::Patterns;

  namespace
  {
    std::unique_ptr<Patterns::PatternBase>
    make_pattern(const Declaration &entry)
    {
      const ValuePattern &pattern = entry.pattern;
      const auto          integer = [&] {
        return Patterns::Integer(static_cast<int>(pattern.minimum),
                                 static_cast<int>(pattern.maximum));
      };
      const Patterns::Double real(pattern.minimum, pattern.maximum);
      const std::string      choices = join(pattern.choices, "|");
      // normalize() checks a number that has a word for an alternative.
      if (pattern.kind != ValuePattern::choice &&
          pattern.kind != ValuePattern::selection && !choices.empty())
        return Patterns::Anything().clone();
      switch (pattern.kind)
        {
          case ValuePattern::count:
            return entry.default_value.empty() ?
                     Patterns::List(integer(), 0, 1).clone() :
                     integer().clone();
          case ValuePattern::number:
            return entry.default_value.empty() ?
                     Patterns::List(real, 0, 1).clone() :
                     real.clone();
          case ValuePattern::numbers:
            return Patterns::List(real).clone();
          case ValuePattern::choice:
            return Patterns::Selection(choices).clone();
          case ValuePattern::selection:
            return Patterns::MultipleSelection(choices).clone();
          case ValuePattern::file:
            return Patterns::FileName().clone();
          case ValuePattern::directory:
            return Patterns::DirectoryName().clone();
          default:
            return Patterns::Anything().clone();
        }
    }

    /// With a leading `~/` as a shell reads it, unless there is such a folder.
    std::string with_home(const std::string &path)
    {
      const char     *home = std::getenv("HOME");
      std::error_code ignored;
      if (home == nullptr || path.compare(0, 2, "~/") != 0 ||
          std::filesystem::exists("~", ignored))
        return path;
      return home + path.substr(1);
    }

  } // namespace

  void declare_top_level(Declarer &declare)
  {
    declare("Dimension",
            "2",
            patterns::count(1, 3),
            "The number of space dimensions.");
    declare("Definitions",
            "",
            patterns::text("`name = formula`, separated by `;`"),
            "Names for every formula and number, such as `r0 = 0.5; r = "
            "sqrt(x^2 + y^2)`. Later ones may use earlier ones.");
  }

  Parameters::Parameters()
    : handler(std::make_unique<dealii::ParameterHandler>())
    , names(3)
  {
    for (const Declaration &entry : declarations())
      if (n_names_of(entry.section) == 0)
        declare(entry, entry.section);
  }

  void Parameters::declare(const Declaration &entry, const std::string &section)
  {
    if (!section.empty())
      handler->enter_subsection(section);
    handler->declare_entry(
      entry.name, entry.default_value, *make_pattern(entry), entry.description);
    if (!section.empty())
      handler->leave_subsection();
  }

  std::string Parameters::open_section(const Assignment &assignment)
  {
    NamedSection section{assignment.key.substr(0, assignment.key.find('/')),
                         assignment.names,
                         "",
                         assignment.place};
    const bool   is_surface = section.word == "Surface";
    std::vector<std::string> known;
    if (!is_surface)
      known = {"inside", "outside"};
    for (const NamedSection &other :
         sections(is_surface ? "Surface" : "Material"))
      known.push_back(other.names[0]);
    for (std::string &name : section.names)
      name = spelled_as(name, known);
    section.title = section.word + ' ' + join(section.names, ", ");

    if (std::none_of(named_sections.begin(),
                     named_sections.end(),
                     [&](const NamedSection &other) {
                       return other.title == section.title;
                     }))
      {
        named_sections.push_back(section);
        for (const Declaration &entry : declarations())
          if (entry.section == section.word)
            declare(entry, handler_section(section.title + '/'));
      }
    return section.title;
  }

  std::string Parameters::handler_section(const std::string &key) const
  {
    const std::string title =
      key.substr(0, key.find('/') == std::string::npos ? 0 : key.rfind('/'));
    for (std::size_t k = 0; k < named_sections.size(); ++k)
      if (named_sections[k].title == title)
        return named_sections[k].word + ' ' + std::to_string(k);
    return title;
  }

  std::vector<NamedSection> Parameters::sections(const std::string &word) const
  {
    std::vector<NamedSection> found;
    std::copy_if(
      named_sections.begin(),
      named_sections.end(),
      std::back_inserter(found),
      [&](const NamedSection &section) { return section.word == word; });
    return found;
  }

  std::vector<std::string> Parameters::keys() const
  {
    std::vector<std::string>        list;
    const std::vector<Declaration> &all = declarations();
    for (auto first = all.begin(), end = first; first != all.end(); first = end)
      {
        end = std::find_if(first, all.end(), [&](const Declaration &entry) {
          return entry.section != first->section;
        });
        for (auto entry = first;
             entry != end && n_names_of(first->section) == 0;
             ++entry)
          list.push_back(entry->key());
        for (const NamedSection &section : sections(first->section))
          for (auto entry = first; entry != end; ++entry)
            list.push_back(section.title + '/' + entry->name);
      }
    return list;
  }

  Parameters::~Parameters() = default;

  void Parameters::read(const ParameterFile           &file,
                        const std::vector<Assignment> &overrides)
  {
    files = file.files;
    // Without one of these keys, u is zero.
    const auto drives_u = [](const Assignment &option) {
      const std::string name = option.key.substr(option.key.rfind('/') + 1);
      for (const char *known : {"Values",
                                "Fluxes",
                                "Transfer",
                                "Source",
                                "Power",
                                "Initial value",
                                "Exact solution",
                                "Effective conductivity",
                                "Conductance matrix"})
        if (name == known)
          return true;
      return false;
    };
    if (!files.empty() && file.assignments.empty() &&
        std::none_of(overrides.begin(), overrides.end(), drives_u))
      throw InputError(
        "",
        "The file sets nothing. Check that it was saved in full. "
        "'interflux --template' prints one to start from.");
    // A contact may come before its materials.
    for (const auto *list : {&file.assignments, &overrides})
      for (const Assignment &assignment : *list)
        if (assignment.names.size() == 1)
          open_section(assignment);
    take(file.assignments);
    take(overrides);

    // The dimension may be a defined name, and it decides which variables
    // exist. So the definitions are read before it, and again after it.
    store("Definitions");
    const auto read_definitions = [&](const unsigned int dim) {
      names = parse("Definitions", [&](const std::string &text) {
        return Definitions(dim, text);
      });
    };
    read_definitions(3);
    store("Dimension");
    read_definitions(count("Dimension"));

    for (const std::string &key : keys())
      store(key);
  }

  void Parameters::take(const std::vector<Assignment> &list)
  {
    std::map<std::string, std::vector<const Assignment *>> by_key;
    for (const Assignment &assignment : list)
      if (assignment.names.empty())
        by_key[assignment.key].push_back(&assignment);
      else if (const std::string title = open_section(assignment);
               n_names_of(assignment.key) == 0)
        by_key[title + assignment.key.substr(assignment.key.find('/'))]
          .push_back(&assignment);

    for (auto &[key, all] : by_key)
      {
        assignments.insert_or_assign(key, *all.back());

        // An included file is there to be overridden once it has been read.
        const std::vector<std::size_t> &open = assignments.at(key).open_files;
        const auto is_from_closed_file       = [&](const Assignment *earlier) {
          const std::vector<std::size_t> &then = earlier->open_files;
          return std::mismatch(
                   then.begin(), then.end(), open.begin(), open.end())
                   .first != then.end();
        };
        all.erase(std::remove_if(all.begin(), all.end(), is_from_closed_file),
                  all.end());
        if (all.size() > 1)
          warning_list.push_back(
            all.back()->place + ": " + key + " is set " +
            (all.size() == 2 ? "twice" :
                               std::to_string(all.size()) + " times") +
            ", first at " + all.front()->place + ". The last value, " +
            quote(all.back()->value) + ", is used.");
      }
  }

  void Parameters::store(const std::string &key)
  {
    if (is_given(key))
      set(key, parse(key, [&](const std::string &) {
            return normalized(assignments.at(key));
          }));
  }

  std::string Parameters::normalized(const Assignment &assignment)
  {
    const Declaration &entry = declaration(assignment.key);
    std::string        value = assignment.value;
    if (entry.pattern.kind == ValuePattern::file ||
        entry.pattern.kind == ValuePattern::directory)
      value = with_home(value);
    if (entry.pattern.kind == ValuePattern::counts &&
        value.find("×") != std::string::npos)
      warning_list.push_back(assignment.place + ": " + assignment.key + ": " +
                             quote(value) +
                             " is read as a product. For a number in each "
                             "direction, write them like 8, 16.");
    if (entry.pattern.kind == ValuePattern::directory && !value.empty())
      return resolve_path({}, value);
    if (entry.pattern.kind == ValuePattern::file && !value.empty())
      {
        const auto path = resolve_path(assignment.directory, value);
        if (std::error_code error; assignment.key == "Interface/File" &&
                                   std::filesystem::is_directory(path, error))
          return std::filesystem::canonical(path); // A folder of slices.
        check_readable(path);
        files.push_back(path);
        // Only the folder is resolved: a link's own name tells the format.
        return std::filesystem::canonical(
                 std::filesystem::absolute(path).parent_path()) /
               path.filename();
      }
    if (entry.pattern.kind != ValuePattern::directory)
      value = normalize(value, entry.pattern, names);

    if (value.empty() && !entry.default_value.empty() &&
        entry.pattern.kind != ValuePattern::selection)
      throw InputError("",
                       "The value is missing. Give one, or leave the key out "
                       "to get the default, " +
                         quote(entry.default_value) + ".");
    return value;
  }

  void Parameters::set(const std::string &key, const std::string &value)
  {
    const Declaration &entry = declaration(key);
    if (!make_pattern(entry)->match(value))
      throw InputError(key,
                       quote(value) + " is not allowed. Give " +
                         entry.pattern.in_words + ".");

    const std::string section = handler_section(key);
    if (!section.empty())
      handler->enter_subsection(section);
    // A path may hold blanks and line ends that no line can carry, and deal.II
    // ends a line at any '#'. A last comment keeps a backslash from continuing
    // one.
    if (entry.pattern.kind == ValuePattern::file ||
        entry.pattern.kind == ValuePattern::directory ||
        value.find('#') != std::string::npos)
      handler->set(entry.name, value);
    else
      handler->parse_input_from_string("set " + entry.name + " = " + value +
                                       " #");
    if (!section.empty())
      handler->leave_subsection();
  }

  void Parameters::choose(const std::string &key, const std::string &value)
  {
    if (get(key) != "automatic")
      return;
    set(key, value);
    chosen.insert(key);
  }

  std::string Parameters::get(const std::string &key) const
  {
    const Declaration &entry = declaration(key);
    return entry.section.empty() ?
             handler->get(entry.name) :
             handler->get({handler_section(key)}, entry.name);
  }

  double Parameters::number(const std::string &key) const
  {
    return evaluate_number(get(key), names);
  }

  unsigned int Parameters::count(const std::string &key) const
  {
    return std::stoul(get(key));
  }

  std::vector<double> Parameters::per_direction(const std::string &key) const
  {
    const std::vector<double> numbers = parse_numbers(get(key), names);
    return numbers.size() == 1 ?
             std::vector<double>(count("Dimension"), numbers[0]) :
             point(key);
  }

  std::vector<double> Parameters::point(const std::string &key) const
  {
    return parse(key, [&](const std::string &text) {
      return text.empty() ?
               std::vector<double>() :
               parse_point(as_typed(key), count("Dimension"), names);
    });
  }

  std::string Parameters::as_typed(const std::string &key) const
  {
    const auto found = assignments.find(key);
    return found == assignments.end() || found->second.value.empty() ||
               chosen.count(key) > 0 ?
             get(key) :
             normalize(found->second.value, ValuePattern(), names);
  }

  bool Parameters::selects(const std::string &key,
                           const std::string &choice) const
  {
    const std::vector<std::string> chosen = split(get(key), ',');
    return std::find(chosen.begin(), chosen.end(), choice) != chosen.end();
  }

  bool Parameters::is_given(const std::string &key) const
  {
    return assignments.count(key) > 0;
  }

  bool Parameters::is_default(const std::string &key) const
  {
    return chosen.count(key) > 0 || get(key) == declaration(key).default_value;
  }

  const Definitions &Parameters::definitions() const
  {
    return names;
  }

  const std::vector<std::filesystem::path> &Parameters::input_files() const
  {
    return files;
  }

  void Parameters::warn_if_set(const std::string &key,
                               const std::string &reason)
  {
    if (is_given(key) && !is_default(key))
      warning_list.push_back(assignments.at(key).place + ": " + key +
                             " has no effect, because " + reason + ".");
  }

  const std::vector<std::string> &Parameters::warnings() const
  {
    return warning_list;
  }

  std::string Parameters::place_of(const std::string &key) const
  {
    if (is_given(key))
      return assignments.at(key).place + ": ";
    for (const NamedSection &section : named_sections)
      if (key == section.title ||
          key.substr(0, key.rfind('/')) == section.title)
        return section.place + ": ";
    return "";
  }

  std::string Parameters::locate(const std::string &warning) const
  {
    for (std::size_t colon = warning.find(": "); colon != std::string::npos;
         colon             = warning.find(": ", colon + 1))
      if (const std::string place = place_of(warning.substr(0, colon));
          !place.empty())
        return place + warning;
    return warning;
  }

  std::string Parameters::explain(const InputError &error) const
  {
    std::string place = place_of(error.key());
    if (place.empty() && !files.empty())
      place = files.front().string() + ": ";
    // A second line of Definitions replaces the first, and so loses its names.
    std::string hint;
    for (const std::string &warning : warning_list)
      if (warning.find(": Definitions is set ") != std::string::npos &&
          std::string(error.what()).find("Definitions") != std::string::npos)
        hint = "\n" + warning + " Join the lines with ';'.";
    return place + (error.key().empty() ? "" : error.key() + ": ") +
           error.what() + hint;
  }
} // namespace Interflux::internal
