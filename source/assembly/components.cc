#include <interflux/internal/assembly/components.h>
#include <interflux/internal/base/disjoint_sets.h>

namespace Interflux::internal
{
  template <int dim>
  Components::Components(const CutGrid<dim> &grid, const Unknowns &unknowns)
    : unknowns(unknowns)
    , numbers(unknowns.n_local())
  {
    DisjointSets sets(unknowns.n_local());
    for (Part part = 0; part < grid.n_parts(); ++part)
      for (unsigned int i = 1; i < unknowns.nodes.per_cell; ++i)
        sets.join(unknowns.of(part)[0], unknowns.of(part)[i]);
    for (const unsigned int index : unknowns.constraints.dependents)
      for (const auto &term : *unknowns.terms_of(index))
        sets.join(index, term.index);
    for (const Facet<dim> &facet : grid.facets())
      if (!facet.is_skin())
        sets.join(*unknowns.of(facet.parts[inside]),
                  *unknowns.of(facet.parts[outside]));

    // A set's label falls to the least global index in its component, by one
    // rank's distance in each round.
    const auto       &partitioner = *unknowns.partitioner;
    DistributedVector labels(unknowns.partitioner);
    for (unsigned int i = 0; i < numbers.size(); ++i)
      numbers[i] = partitioner.local_to_global(i);
    for (bool has_changed = partitioner.n_mpi_processes() > 1; has_changed;)
      {
        labels.zero_out_ghost_values();
        for (unsigned int i = 0; i < numbers.size(); ++i)
          labels.local_element(i) = numbers[sets.root(i)];
        labels.compress(VectorOperation::min);
        labels.update_ghost_values();
        has_changed = false;
        for (unsigned int i = 0; i < numbers.size(); ++i)
          if (unsigned int &label = numbers[sets.root(i)];
              labels.local_element(i) < label)
            {
              label       = static_cast<unsigned int>(labels.local_element(i));
              has_changed = true;
            }
        has_changed =
          Utilities::MPI::logical_or(has_changed, grid.communicator);
      }

    std::set<unsigned int> own;
    for (const Part part : grid.owned_parts())
      own.insert(numbers[sets.root(*unknowns.of(part))]);
    const std::vector<unsigned int> all = Utilities::MPI::compute_set_union(
      std::vector<unsigned int>(own.begin(), own.end()), grid.communicator);
    count = all.size();

    // A root comes before the rest of its set.
    for (unsigned int i = 0; i < numbers.size(); ++i)
      if (sets.root(i) != i)
        numbers[i] = numbers[sets.root(i)];
      else if (const auto found =
                 std::lower_bound(all.begin(), all.end(), numbers[i]);
               found != all.end() && *found == numbers[i])
        numbers[i] = found - all.begin();
      else
        numbers[i] = no_index;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template Components::Components(const CutGrid<dim> &, const Unknowns &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
