#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/describe_run.h>
#include <interflux/internal/application/model.h>
#include <interflux/internal/application/read_problem.h>
#include <interflux/internal/application/read_regions.h>
#include <interflux/internal/application/read_settings.h>
#include <interflux/internal/base/typed_text.h>

#include <limits>
#include <stdexcept>

namespace Interflux::internal
{
  namespace patterns
  {
    namespace
    {
      constexpr double largest  = std::numeric_limits<double>::max();
      constexpr double smallest = std::numeric_limits<double>::min();
    } // namespace

    ValuePattern text(const std::string &in_words)
    {
      return {ValuePattern::text, in_words};
    }

    ValuePattern formula()
    {
      return text("a formula");
    }

    ValuePattern file()
    {
      return {ValuePattern::file, "a file name"};
    }

    ValuePattern count(const int minimum, const int maximum)
    {
      return {ValuePattern::count,
              "a whole number from " + std::to_string(minimum) + " to " +
                std::to_string(maximum),
              static_cast<double>(minimum),
              static_cast<double>(maximum)};
    }

    ValuePattern number()
    {
      return {ValuePattern::number, "a number", -largest, largest};
    }

    ValuePattern positive()
    {
      return {ValuePattern::number, "a positive number", smallest, largest};
    }

    ValuePattern fraction()
    {
      return {ValuePattern::number, "a number from 0 to 1", 0, 1};
    }

    ValuePattern point()
    {
      return {
        ValuePattern::numbers, "one number per direction", -largest, largest};
    }

    ValuePattern lengths()
    {
      return {ValuePattern::numbers,
              "a positive number, or one per direction",
              smallest,
              largest};
    }

    ValuePattern axes()
    {
      return {ValuePattern::selection, "any of x, y, z", 0, 0, {"x", "y", "z"}};
    }

    ValuePattern choice(const std::vector<std::string> &choices)
    {
      return {ValuePattern::choice, join(choices, " | "), 0, 0, choices};
    }

    ValuePattern or_automatic(ValuePattern pattern)
    {
      pattern.in_words = "automatic | " + pattern.in_words;
      pattern.choices  = {"automatic"};
      return pattern;
    }
  } // namespace patterns

  const std::vector<Declaration> &declarations()
  {
    static const std::vector<Declaration> all = [] {
      Declarer declare;
      declare_top_level(declare);
      declare_domain(declare);
      declare.section = "Interface";
      declare_interface_region(declare);
      declare_contact(declare);
      for (const char *side : {"Inside", "Outside"})
        {
          declare.section = side;
          declare_material(declare);
        }
      declare.section = "Material";
      declare_material_region(declare);
      declare_material(declare);
      declare.section = "Contact";
      declare_contact(declare);
      declare_surface(declare);
      declare_boundary(declare);
      declare_time(declare);
      declare_method(declare);
      declare_refinement(declare);
      declare_analysis(declare);
      declare_output(declare);
      return declare.all;
    }();
    return all;
  }

  unsigned int n_names_of(const std::string &section)
  {
    return section == "Material" || section == "Surface" ? 1 :
           section == "Contact"                          ? 2 :
                                                           0;
  }

  const Declaration &declaration(const std::string &key)
  {
    static const std::map<std::string, const Declaration *> by_key = [] {
      std::map<std::string, const Declaration *> map;
      for (const Declaration &entry : declarations())
        map[entry.key()] = &entry;
      return map;
    }();

    const std::string word  = key.substr(0, key.find(' '));
    const auto        found = by_key.find(
      n_names_of(word) > 0 ? word + '/' + key.substr(key.rfind('/') + 1) : key);
    if (found == by_key.end())
      throw std::logic_error("The key " + key + " is not declared.");
    return *found->second;
  }
} // namespace Interflux::internal
