#ifndef interflux_internal_assembly_components_h
#define interflux_internal_assembly_components_h

#include <interflux/internal/elements/unknowns.h>

namespace Interflux::internal
{
  /**
   * The connected components of the matrix: the pieces of the domain that
   * shared unknowns and contacts hold together. A constant on one has no
   * energy, unless a boundary or a reaction ties it to a value.
   */
  class Components
  {
  public:
    /// Collective.
    template <int dim>
    Components(const CutGrid<dim> &grid, const Unknowns &unknowns);

    /// Their number over all ranks.
    unsigned int size() const
    {
      return count;
    }

    /// The component of a local unknown, or no_index if no part has it.
    unsigned int of_unknown(const unsigned int index) const
    {
      return numbers[index];
    }

    unsigned int of(const Part part) const
    {
      return numbers[*unknowns.of(part)];
    }

  private:
    const Unknowns           &unknowns;
    std::vector<unsigned int> numbers;
    unsigned int              count = 0;
  };
} // namespace Interflux::internal

#endif
