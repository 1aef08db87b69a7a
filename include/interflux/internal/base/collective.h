#ifndef interflux_internal_base_collective_h
#define interflux_internal_base_collective_h

#include <mpi.h>

#include <functional>
#include <vector>

namespace Interflux::internal
{
  /// What to say of a std::bad_alloc.
  inline constexpr const char *out_of_memory =
    "Out of memory. Use fewer cells, a lower degree or more ranks.";

  /**
   * Run @p work, which must not communicate, on every rank. If it throws
   * anywhere, all ranks throw the lowest failing rank's InputError, or a
   * ComputationError with its text, so that nobody is left waiting.
   */
  void collectively(MPI_Comm communicator, const std::function<void()> &work);

  /// Every rank's @p values, one after the other, on all ranks.
  /// They travel as bytes.
  template <typename Value>
  std::vector<Value> concatenate(const std::vector<Value> &values,
                                 MPI_Comm                  communicator)
  {
    int n_ranks;
    MPI_Comm_size(communicator, &n_ranks);
    const int        bytes = values.size() * sizeof(Value);
    std::vector<int> sizes(n_ranks), starts(n_ranks + 1);
    MPI_Allgather(&bytes, 1, MPI_INT, sizes.data(), 1, MPI_INT, communicator);
    for (int rank = 0; rank < n_ranks; ++rank)
      starts[rank + 1] = starts[rank] + sizes[rank];
    std::vector<Value> all(starts.back() / sizeof(Value));
    MPI_Allgatherv(values.data(),
                   bytes,
                   MPI_BYTE,
                   all.data(),
                   sizes.data(),
                   starts.data(),
                   MPI_BYTE,
                   communicator);
    return all;
  }
} // namespace Interflux::internal

#endif
