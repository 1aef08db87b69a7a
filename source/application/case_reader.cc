#include <interflux/internal/application/case_reader.h>
#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/evaluation.h>
#include <interflux/internal/application/origin.h>
#include <interflux/internal/application/text_file.h>
#include <interflux/internal/application/value_text.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/studies/setup/case_queries.h>

#include <deal.II/base/parameter_handler.h>

#include <cstdlib>

namespace Interflux::internal
{
  namespace
  {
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

    /// Whether u would be zero without this key.
    bool drives_u(const Assignment &option)
    {
      for (const char *known : {"Values",
                                "Fluxes",
                                "Transfer",
                                "Source",
                                "Power",
                                "Initial value",
                                "Exact solution",
                                "Effective conductivity",
                                "Conductance matrix"})
        if (option.name == known)
          return true;
      return false;
    }

    class CaseReader
    {
    public:
      Case read(const ParameterFile            &file,
                const std::vector<Assignment>  &overrides,
                const std::vector<std::string> &defines)
      {
        target.origin.files = file.files;
        try
          {
            if (!file.files.empty() && file.assignments.empty() &&
                std::none_of(overrides.begin(), overrides.end(), drives_u))
              throw InputError(
                "",
                "The file sets nothing. Check that it was saved in full. "
                "'interflux --template' prints one to start from.");
            // A contact may come before its materials.
            for (const auto *list : {&file.assignments, &overrides})
              for (const Assignment &assignment : *list)
                if (assignment.section.names.size() == 1)
                  open_section(assignment);
            take(file.assignments);
            take(overrides);
            fill(defines);
          }
        catch (const InputError &error)
          {
            throw InputError("", explain(error, target.origin));
          }
        return std::move(target);
      }

    private:
      /// Add the material, contact or surface of an @p assignment if it is new.
      /// Returns its title, in which the names are spelled as they were first.
      std::string open_section(const Assignment &assignment)
      {
        Section section = assignment.section;
        if (section.names.empty())
          return section.word;

        std::vector<std::string> known;
        if (section.word == "Surface")
          for (const Case::Surface &surface : target.surfaces)
            known.push_back(surface.name);
        else
          {
            known = {"inside", "outside"};
            for (const Case::Material &material : target.materials)
              known.push_back(material.name);
          }
        for (std::string &name : section.names)
          name = spelled_as(name, known);

        if (section.word == "Surface")
          target.surface(section.names[0]);
        else if (section.word == "Material")
          target.material(section.names[0]);
        else
          target.contact(section.names[0], section.names[1]);
        target.origin.places.try_emplace(section.title(), assignment.place, "");
        return section.title();
      }

      /// Keep the last of the assignments to each key, and warn of the others.
      void take(const std::vector<Assignment> &list)
      {
        std::map<std::string, std::vector<const Assignment *>> by_key;
        for (const Assignment &assignment : list)
          if (const std::string title = open_section(assignment);
              !assignment.name.empty())
            by_key[(title.empty() ? "" : title + '/') + assignment.name]
              .push_back(&assignment);

        for (auto &[key, all] : by_key)
          {
            const Assignment &last = *all.back();
            assignments.insert_or_assign(key, last);
            target.origin.places[key].first = last.place;

            // An included file is there to be overridden once it has been read.
            const auto is_from_closed_file = [&](const Assignment *earlier) {
              const std::vector<std::size_t> &then = earlier->open_files,
                                             &now  = last.open_files;
              return std::mismatch(
                       then.begin(), then.end(), now.begin(), now.end())
                       .first != then.end();
            };
            all.erase(
              std::remove_if(all.begin(), all.end(), is_from_closed_file),
              all.end());
            if (all.size() > 1)
              target.origin.warnings.push_back(
                last.place + ": " + key + " is set " +
                (all.size() == 2 ? "twice" :
                                   std::to_string(all.size()) + " times") +
                ", first at " + all.front()->place + ". The last value, " +
                quote(last.value) + ", is used.");
          }
      }

      void fill(const std::vector<std::string> &defines)
      {
        for (const Parameter &parameter : parameters_of(target))
          declare(parameter);
        std::map<std::string, std::string> typed;
        for_each_parameter(
          target,
          [&](const Parameter &parameter, const Definitions &definitions) {
            if (const auto found = assignments.find(parameter.key());
                found != assignments.end())
              {
                names = definitions;
                parse(parameter,
                      typed[found->first] =
                        normalized(parameter, found->second));
              }
            if (parameter.pattern.kind == ValuePattern::definitions)
              for (const std::string &text : defines)
                redefine(text);
          });

        // The numbers stay formulas, so that they follow the definitions. The
        // names of files become absolute, so that they outlast a change of
        // folder.
        Case                         checked = evaluated(target, typed);
        const std::vector<Parameter> plain   = parameters_of(checked),
                                     all     = parameters_of(target);
        for (std::size_t k = 0; k < all.size(); ++k)
          if (assignments.count(all[k].key()) > 0)
            {
              if (all[k].pattern.kind == ValuePattern::file)
                read_text(all[k], text_of(plain[k]), names);
              target.origin.places[all[k].key()].second = text_of(all[k]);
            }
      }

      void redefine(const std::string &text)
      {
        const std::size_t equals = text.find('=');
        const std::string option = "--define " + quote(text) + ": ";
        if (equals == std::string::npos || text.find(';') != std::string::npos)
          throw InputError(
            "", option + "Give one name and its value, as in --define R=60.");
        try
          {
            definition_of(trimmed(plain_text(text.substr(0, equals))), target) =
              trimmed(plain_text(text.substr(equals + 1)));
            definitions_of(target);
          }
        catch (const InputError &error)
          {
            throw InputError("", option + error.what());
          }
      }

      std::string normalized(const Parameter  &parameter,
                             const Assignment &assignment)
      {
        const ValuePattern &pattern = parameter.pattern;
        std::string         value   = assignment.value;
        if (pattern.kind == ValuePattern::count &&
            pattern.length != ValuePattern::any &&
            value.find("×") != std::string::npos)
          target.origin.warnings.push_back(
            assignment.place + ": " + parameter.key() + ": " + quote(value) +
            " is read as a product. For a number in each "
            "direction, write them like 8, 16.");
        if (pattern.kind != ValuePattern::file &&
            pattern.kind != ValuePattern::directory)
          value = normalize(value, pattern, names);
        else if (!value.empty())
          value = resolve_path(
            pattern.kind == ValuePattern::file ? assignment.directory : "",
            with_home(value));
        check_given(parameter, value);
        return value;
      }

      /// Enter the handler's subsection for a @p section. Its name holds
      /// nothing that the user typed.
      void enter(const Section &section)
      {
        const std::size_t number =
          subsections.try_emplace(section.title(), subsections.size())
            .first->second;
        handler.enter_subsection(section.word + std::to_string(number));
      }

      void declare(const Parameter &parameter)
      {
        namespace Patterns             = dealii::Patterns;
        const ValuePattern::Kind kind  = parameter.pattern.kind;
        const std::string        words = join(parameter.pattern.words, "|");
        // Any number may be a formula, which evaluated() checks.
        const std::unique_ptr<Patterns::PatternBase> pattern =
          kind == ValuePattern::choice ?
            Patterns::Selection(words).clone() :
          kind == ValuePattern::selection ?
            Patterns::MultipleSelection(words).clone() :
            Patterns::Anything().clone();
        enter(parameter.section);
        handler.declare_entry(
          parameter.name, text_of(parameter), *pattern, parameter.description);
        handler.add_action(parameter.name,
                           [this, parameter](const std::string &text) {
                             read_text(parameter, text, names);
                           });
        handler.leave_subsection();
      }

      void parse(const Parameter &parameter, const std::string &value)
      {
        // A path may hold blanks and line ends that no line can carry, and
        // deal.II ends a line at any '#'. A last comment keeps a backslash from
        // continuing one.
        enter(parameter.section);
        if (parameter.pattern.kind == ValuePattern::file ||
            parameter.pattern.kind == ValuePattern::directory ||
            value.find('#') != std::string::npos)
          handler.set(parameter.name, value);
        else
          handler.parse_input_from_string("set " + parameter.name + " = " +
                                          value + " #");
        handler.leave_subsection();
      }

      Case                              target;
      std::map<std::string, Assignment> assignments; ///< The last for each key.
      dealii::ParameterHandler          handler;
      std::map<std::string, std::size_t>
                  subsections; ///< Their numbers, by title.
      Definitions names{3};    ///< Those that the next value may use.
    };
  } // namespace

  Case read_case(const ParameterFile            &file,
                 const std::vector<Assignment>  &overrides,
                 const std::vector<std::string> &defines)
  {
    return CaseReader().read(file, overrides, defines);
  }
} // namespace Interflux::internal
