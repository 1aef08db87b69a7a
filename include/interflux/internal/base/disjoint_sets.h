#ifndef interflux_internal_base_disjoint_sets_h
#define interflux_internal_base_disjoint_sets_h

#include <algorithm>
#include <numeric>
#include <vector>

namespace Interflux::internal
{
  /// Sets of the numbers from zero on, which start apart and can be joined.
  class DisjointSets
  {
  public:
    explicit DisjointSets(const std::size_t size = 0)
      : parents(size)
    {
      std::iota(parents.begin(), parents.end(), 0U);
    }

    /// Add the next number, and return it.
    unsigned int add()
    {
      return parents.emplace_back(parents.size());
    }

    /// The least member of the set of @p member.
    unsigned int root(unsigned int member)
    {
      while (parents[member] != member)
        member = parents[member] = parents[parents[member]];
      return member;
    }

    void join(unsigned int a, unsigned int b)
    {
      a                       = root(a);
      b                       = root(b);
      parents[std::max(a, b)] = std::min(a, b);
    }

    /// No number's parent is greater than it, and a root is its own.
    std::vector<unsigned int> parents;
  };
} // namespace Interflux::internal

#endif
