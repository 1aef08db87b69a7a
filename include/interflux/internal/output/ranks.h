#ifndef interflux_internal_output_ranks_h
#define interflux_internal_output_ranks_h

#include <interflux/internal/problem/collectively.h>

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
