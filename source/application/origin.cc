#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/origin.h>
#include <interflux/internal/application/value_text.h>

namespace Interflux::internal
{
  namespace
  {
    /// Where a key was set, or else where its subsection was first opened.
    std::string place_of(const std::string &key, const Case::Origin &origin)
    {
      for (const std::string &entry : {key, key.substr(0, key.rfind('/'))})
        if (const auto found = origin.places.find(entry);
            found != origin.places.end())
          return found->second.first + ": ";
      return "";
    }
  } // namespace

  Case::Origin current_origin(Case given)
  {
    auto &places = given.origin.places;
    for (const Parameter &parameter : parameters_of(given))
      if (const auto found = places.find(parameter.key());
          found != places.end() && found->second.second != text_of(parameter))
        places.erase(found);
    return given.origin;
  }

  std::string explain(const InputError &error, const Case::Origin &origin)
  {
    std::string place = place_of(error.key(), origin);
    if (place.empty() && !origin.files.empty())
      place = origin.files.front().string() + ": ";
    // A second line of Definitions replaces the first, and so loses its names.
    std::string hint;
    for (const std::string &warning : origin.warnings)
      if (warning.find(": Definitions is set ") != std::string::npos &&
          std::string(error.what()).find("Definitions") != std::string::npos)
        hint = "\n" + warning + " Join the lines with ';'.";
    return place + (error.key().empty() ? "" : error.key() + ": ") +
           error.what() + hint;
  }

  std::string locate(const std::string &warning, const Case::Origin &origin)
  {
    // A name may hold the words that end a key, so each end is tried.
    for (const char *ending : {": ", " has no effect, "})
      for (std::size_t end = warning.find(ending); end != std::string::npos;
           end             = warning.find(ending, end + 1))
        if (const std::string place = place_of(warning.substr(0, end), origin);
            !place.empty())
          return place + warning;
    return warning;
  }
} // namespace Interflux::internal
