#ifndef interflux_internal_base_collective_h
#define interflux_internal_base_collective_h

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <vector>

namespace Interflux::internal
{
  /// Where this rank's items stand among those of all ranks.
  struct RankShare
  {
    /// Collective.
    RankShare(const std::uint64_t count, MPI_Comm communicator)
    {
      MPI_Scan(&count, &start, 1, MPI_UINT64_T, MPI_SUM, communicator);
      MPI_Allreduce(&count, &total, 1, MPI_UINT64_T, MPI_SUM, communicator);
      start -= count;
    }

    std::uint64_t start = 0; ///< The number of items on the ranks before.
    std::uint64_t total = 0; ///< The number on all ranks.
  };

  /// Gather every rank's @p count items of @p bytes each into the array that @p
  /// make_room returns for their total.
  void gather_items(const void                               *items,
                    std::size_t                               count,
                    std::size_t                               bytes,
                    const std::function<void *(std::size_t)> &make_room,
                    MPI_Comm                                  communicator);

  /// Every rank's @p values, one after the other, on all ranks.
  /// They travel as bytes.
  template <typename Value>
  std::vector<Value> concatenate(const std::vector<Value> &values,
                                 MPI_Comm                  communicator)
  {
    std::vector<Value> all;
    gather_items(
      values.data(),
      values.size(),
      sizeof(Value),
      [&](const std::size_t total) {
        all.resize(total);
        return all.data();
      },
      communicator);
    return all;
  }
} // namespace Interflux::internal

#endif
