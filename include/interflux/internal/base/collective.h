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
