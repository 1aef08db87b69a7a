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
    auto       received = sent;
    const auto bytes    = [&](const unsigned int side) -> int {
      return sent[side].size() * sizeof(sent[side][0]);
    };
    for (const unsigned int side : {0, 1})
      MPI_Sendrecv(sent[side].data(),
                   bytes(side),
                   MPI_BYTE,
                   ranks[side],
                   side,
                   received[1 - side].data(),
                   bytes(1 - side),
                   MPI_BYTE,
                   ranks[1 - side],
                   side,
                   communicator,
                   MPI_STATUS_IGNORE);
    return received;
  }
} // namespace Interflux::internal

#endif
