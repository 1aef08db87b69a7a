#ifndef interflux_internal_base_neighbor_exchange_h
#define interflux_internal_base_neighbor_exchange_h

#include <mpi.h>

#include <array>
#include <vector>

namespace Interflux::internal
{
  /**
   * Send the std::vector `own(side)` to the rank before (0) and the rank after
   * (1), and return what they send, which must be as long. Where there is no
   * such rank, @p own is not called and the result is empty. Collective.
   */
  template <typename Own>
  auto exchange_with_neighbors(MPI_Comm communicator, const Own &own)
  {
    int rank, n_ranks;
    MPI_Comm_rank(communicator, &rank);
    MPI_Comm_size(communicator, &n_ranks);
    const std::array<int, 2> ranks = {rank > 0 ? rank - 1 : MPI_PROC_NULL,
                                      rank + 1 < n_ranks ? rank + 1 :
                                                           MPI_PROC_NULL};
    std::array<decltype(own(0U)), 2> sent;
    for (const unsigned int side : {0, 1})
      if (ranks[side] != MPI_PROC_NULL)
        sent[side] = own(side);
    auto         received = sent;
    MPI_Datatype item;
    MPI_Type_contiguous(sizeof(sent[0][0]), MPI_BYTE, &item);
    MPI_Type_commit(&item);
    for (const unsigned int side : {0, 1})
      MPI_Sendrecv(sent[side].data(),
                   sent[side].size(),
                   item,
                   ranks[side],
                   side,
                   received[1 - side].data(),
                   sent[1 - side].size(),
                   item,
                   ranks[1 - side],
                   side,
                   communicator,
                   MPI_STATUS_IGNORE);
    MPI_Type_free(&item);
    return received;
  }
} // namespace Interflux::internal

#endif
