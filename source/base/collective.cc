#include <interflux/internal/base/collective.h>

#include <cstdint>
#include <limits>

#include <stdexcept>

namespace Interflux::internal
{
  void gather_items(const void                               *items,
                    const std::size_t                         count,
                    const std::size_t                         bytes,
                    const std::function<void *(std::size_t)> &make_room,
                    MPI_Comm                                  communicator)
  {
    int n_ranks = 1;
    MPI_Comm_size(communicator, &n_ranks);
    const std::uint64_t        own = count;
    std::vector<std::uint64_t> counts(n_ranks);
    MPI_Allgather(
      &own, 1, MPI_UINT64_T, counts.data(), 1, MPI_UINT64_T, communicator);
    std::vector<int> sizes, starts;
    std::uint64_t    total = 0;
    for (const std::uint64_t size : counts)
      {
        sizes.push_back(static_cast<int>(size));
        starts.push_back(static_cast<int>(total));
        total += size;
      }
    if (total > std::numeric_limits<int>::max())
      throw std::length_error("The ranks have more to exchange than MPI can "
                              "count. Make the problem smaller.");

    void *const  all = make_room(total);
    MPI_Datatype item;
    MPI_Type_contiguous(static_cast<int>(bytes), MPI_BYTE, &item);
    MPI_Type_commit(&item);
    MPI_Allgatherv(items,
                   static_cast<int>(count),
                   item,
                   all,
                   sizes.data(),
                   starts.data(),
                   item,
                   communicator);
    MPI_Type_free(&item);
  }
} // namespace Interflux::internal
