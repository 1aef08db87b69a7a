#include <interflux/internal/base/threads.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/problem/exceptions.h>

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

    constexpr int interrupted = -1;
    if (InterruptScope::is_requested())
      failed = interrupted;
    MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MIN, communicator);
    if (failed == interrupted)
      throw Interrupt();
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
