#ifndef interflux_internal_output_ranks_h
#define interflux_internal_output_ranks_h

#include <interflux/internal/base/collective.h>

#include <cstdint>

namespace Interflux::internal
{
  /// This process's rank.
  inline int rank_in(MPI_Comm communicator)
  {
    int rank = 0;
    MPI_Comm_rank(communicator, &rank);
    return rank;
  }

  /// The number of ranks.
  inline int n_ranks_in(MPI_Comm communicator)
  {
    int n_ranks = 1;
    MPI_Comm_size(communicator, &n_ranks);
    return n_ranks;
  }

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

  /// Run @p work on rank zero, and throw its failure on all ranks.
  inline void on_rank_zero(MPI_Comm                     communicator,
                           const std::function<void()> &work)
  {
    collectively(communicator, [&] {
      if (rank_in(communicator) == 0)
        work();
    });
  }
} // namespace Interflux::internal

#endif
