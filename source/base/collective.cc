#include <interflux/internal/base/collective.h>
#include <interflux/problem/exceptions.h>

#include <cstdint>
#include <limits>

#include <new>
#include <string>

namespace Interflux::internal
{
  namespace
  {
    void broadcast(std::string &text, const int root, MPI_Comm communicator)
    {
      int size = static_cast<int>(text.size());
      MPI_Bcast(&size, 1, MPI_INT, root, communicator);
      text.resize(size);
      MPI_Bcast(text.data(), size, MPI_CHAR, root, communicator);
    }
  } // namespace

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
      throw ComputationError("The ranks have more to exchange than MPI can "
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

  void collectively(MPI_Comm communicator, const std::function<void()> &work)
  {
    int rank = 0, n_ranks = 1;
    MPI_Comm_rank(communicator, &rank);
    MPI_Comm_size(communicator, &n_ranks);

    std::string key, cause;
    int         is_input_error = 0;
    int         failed         = rank;
    try
      {
        work();
        failed = n_ranks;
      }
    catch (const InputError &error)
      {
        is_input_error = 1;
        key            = error.key();
        cause          = error.what();
      }
    catch (const std::bad_alloc &)
      {
        cause = out_of_memory;
      }
    catch (const std::exception &error)
      {
        cause = error.what();
      }

    MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MIN, communicator);
    if (failed == n_ranks)
      return;

    MPI_Bcast(&is_input_error, 1, MPI_INT, failed, communicator);
    broadcast(key, failed, communicator);
    broadcast(cause, failed, communicator);
    if (is_input_error != 0)
      throw InputError(key, cause);
    throw ComputationError(cause);
  }
} // namespace Interflux::internal
