#include <interflux/internal/cut/cut_cell.h>

#include <bitset>

namespace Interflux::internal
{
  template <int dim>
  unsigned int CutCell<dim>::signs_at(const Point<dim> &unit) const
  {
    unsigned int signs = 0;
    for (unsigned int i = 0; i < level_sets.size(); ++i)
      signs |= level_sets[i].value(unit) < 0 ? 1U << i : 0;
    return signs;
  }

  template <int dim>
  typename CutCell<dim>::Label CutCell<dim>::label(const unsigned int signs,
                                                   const Point<dim> &unit) const
  {
    Label result = signs & ((1U << level_sets.size()) - 1);
    for (unsigned int i = 0; i < level_sets.size(); ++i)
      if (folds[i] != no_index &&
          level_sets[i].jet(unit).gradient[folds[i]] < 0)
        result |= 1U << (most_level_sets + i);
    return result;
  }

  template <int dim>
  unsigned int CutCell<dim>::piece_at(const unsigned int signs,
                                      const Point<dim>  &unit) const
  {
    // A wrong sign means another material, which is worse than any wrong
    // slopes.
    const Label wanted   = label(signs, unit);
    const auto  distance = [wanted](const auto &entry) {
      return std::pair(
        std::bitset<most_level_sets>(entry.first ^ wanted).count(),
        std::bitset<32>(entry.first ^ wanted).count());
    };
    return std::min_element(piece_of_label.begin(),
                            piece_of_label.end(),
                            [&](const auto &a, const auto &b) {
                              return distance(a) < distance(b);
                            })
      ->second;
  }

  template struct CutCell<1>;
  template struct CutCell<2>;
  template struct CutCell<3>;
} // namespace Interflux::internal
