#include <interflux/internal/output/named_answers.h>

#include <nlohmann/json.hpp>

#include <cmath>
#include <regex>

namespace Interflux::internal
{
  namespace
  {
    /// The paths of the answers, with the most telling first.
    const std::vector<std::regex> &answer_patterns()
    {
      static const std::vector<std::regex> patterns = {
        std::regex(
          "(conductance_matrix|effective_conductivity|floating_values)/.*"),
        std::regex("probes/[0-9]+/u"),
        std::regex("materials/.*/(mean|min|max)_u"),
        std::regex("boundary_fluxes/.*|time/(stored|supplied)_energy"),
        std::regex(
          "interfaces/[0-9]+/"
          "(total_flux|max_(flux|field_(in|out)side|tangential_field))"),
        std::regex("total_flux_(in|out)side|peak_(in|out)side/flux|probes/"
                   "[0-9]+/(flux|field)/[0-9]"),
        std::regex("derivatives/.*")};
      return patterns;
    }

    void collect_numbers(const nlohmann::ordered_json &node,
                         const std::string            &path,
                         Case::Named<double>          &numbers)
    {
      if (node.is_number())
        numbers.emplace_back(path, node.get<double>());
      else if (node.is_structured())
        for (const auto &[key, value] : node.items())
          collect_numbers(
            value, path.empty() ? key : path + '/' + key, numbers);
    }

  } // namespace

  std::size_t rank_of_answer(const std::string &path)
  {
    const std::vector<std::regex> &patterns = answer_patterns();
    return std::find_if(patterns.begin(),
                        patterns.end(),
                        [&](const std::regex &pattern) {
                          return std::regex_match(path, pattern);
                        }) -
           patterns.begin();
  }

  std::vector<NamedAnswer> answers_in(const std::string &summary)
  {
    using Json      = nlohmann::ordered_json;
    const Json json = Json::parse(summary), &last = json["cycles"].back();
    Case::Named<double> numbers, listed_errors;
    collect_numbers(last, "", numbers);
    collect_numbers(last.value("estimated_errors", Json()), "", listed_errors);
    const bool has_errors = std::any_of(
      listed_errors.begin(), listed_errors.end(), [](const auto &entry) {
        return entry.first.rfind("derivatives/", 0) != 0;
      });
    const std::map<std::string, double> errors(listed_errors.begin(),
                                               listed_errors.end());

    // An answer without an error among others that have one is infinite, and
    // its number means nothing.
    std::vector<NamedAnswer> answers;
    for (const auto &[path, value] : numbers)
      if (const auto error = errors.find(path);
          rank_of_answer(path) < answer_patterns().size() &&
          (error != errors.end() || !has_errors))
        answers.push_back(
          {path, value, error != errors.end() ? error->second : NAN});
    return answers;
  }
} // namespace Interflux::internal
