#include <interflux/internal/geometry/shapes/layout.h>

#include <algorithm>

namespace Interflux::internal
{
  void PointSet::add_level_sets(std::vector<unsigned int> &numbers) const
  {
    if (kind == negative || kind == positive)
      numbers.push_back(level_set);
    for (const PointSet &operand : operands)
      operand.add_level_sets(numbers);
  }

  PointSet PointSet::complement() const
  {
    // The kinds come in pairs of opposites.
    PointSet result{static_cast<Kind>(kind ^ 1U), level_set};
    for (const PointSet &operand : operands)
      result.operands.push_back(operand.complement());
    return result;
  }

  PointSet PointSet::simplified(const Substitution &known) const
  {
    if (kind == negative)
      return known(level_set);
    if (kind == positive)
      return known(level_set).complement();
    if (kind == nothing || kind == everything)
      return *this;

    const Kind decisive = kind == any_of ? everything : nothing,
               neutral  = kind == any_of ? nothing : everything;
    PointSet result{kind};
    for (const PointSet &operand : operands)
      if (PointSet next = operand.simplified(known); next.kind == decisive)
        return next;
      else if (next.kind != neutral)
        result.operands.push_back(std::move(next));

    if (result.operands.size() > 1)
      return result;
    return result.operands.empty() ? PointSet{neutral} :
                                     std::move(result.operands[0]);
  }

  bool PointSet::contains(const unsigned int signs) const
  {
    if (kind == nothing || kind == everything)
      return kind == everything;
    if (kind == negative || kind == positive)
      return ((signs >> level_set & 1U) != 0) == (kind == negative);

    const auto holds = [signs](const PointSet &set) {
      return set.contains(signs);
    };
    return kind == any_of ?
             std::any_of(operands.begin(), operands.end(), holds) :
             std::all_of(operands.begin(), operands.end(), holds);
  }

  void Layout::claim(const unsigned int material, PointSet set)
  {
    claims.emplace(claims.begin(), material, std::move(set));
  }

  Layout Layout::simplified(const PointSet::Substitution &known) const
  {
    Layout result(background);
    for (const auto &[material, set] : claims)
      if (PointSet rest = set.simplified(known);
          rest.kind == PointSet::everything)
        {
          result.background = material;
          break;
        }
      else if (rest.kind != PointSet::nothing)
        result.claims.emplace_back(material, std::move(rest));
    return result;
  }

  unsigned int Layout::material(const unsigned int signs) const
  {
    for (const auto &[material, set] : claims)
      if (set.contains(signs))
        return material;
    return background;
  }

  std::vector<unsigned int> Layout::level_sets() const
  {
    std::vector<unsigned int> numbers;
    for (const auto &claim : claims)
      claim.second.add_level_sets(numbers);
    std::sort(numbers.begin(), numbers.end());
    numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
    return numbers;
  }
} // namespace Interflux::internal
