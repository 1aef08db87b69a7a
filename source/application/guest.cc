#include <interflux/internal/application/guest.h>
#include <interflux/internal/application/process.h>
#include <interflux/internal/base/machine.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/problem/exceptions.h>

#include <deal.II/base/multithread_info.h>

#include <p4est_base.h>
#include <unistd.h>

#include <map>
#include <optional>

namespace Interflux::internal
{
  namespace
  {
    /// The process that has started MPI, or zero. A forked one must not end it.
    pid_t owner_of_mpi = 0;

    /// Restores the environment when it is destroyed. Open MPI leaves variables
    /// there that make any later start of an MPI program fail.
    class SavedEnvironment
    {
    public:
      SavedEnvironment()                                    = default;
      SavedEnvironment(const SavedEnvironment &)            = delete;
      SavedEnvironment &operator=(const SavedEnvironment &) = delete;

      ~SavedEnvironment()
      {
        for (const auto &entry : variables())
          if (saved.count(entry.first) == 0)
            unsetenv(entry.first.c_str());
        for (const auto &[name, value] : saved)
          setenv(name.c_str(), value.c_str(), 1);
      }

    private:
      static std::map<std::string, std::string> variables()
      {
        std::map<std::string, std::string> all;
        for (char **entry = environ; *entry != nullptr; ++entry)
          if (const std::string line = *entry;
              line.find('=') != std::string::npos)
            all.emplace(line.substr(0, line.find('=')),
                        line.substr(line.find('=') + 1));
        return all;
      }

      const std::map<std::string, std::string> saved = variables();
    };

    bool has_mpi_ended()
    {
      int has_ended = 0;
      MPI_Finalized(&has_ended);
      return has_ended != 0;
    }
  } // namespace

  void start_as_guest()
  {
    if (has_mpi_ended())
      throw ComputationError(
        "MPI has been finalized, and no run can follow that.");
    static bool is_ready = false;
    if (is_ready)
      return;

    int has_mpi = 0;
    MPI_Initialized(&has_mpi);
    // A host that has started MPI by itself looks as if a launcher had.
    const bool is_alone =
      has_mpi != 0 ? n_ranks_in(MPI_COMM_WORLD) == 1 : launched_ranks() == 0;
    const unsigned int threads = reserve_threads(is_alone ? usable_cores() : 1);

    const SavedEnvironment environment;
    prepare_environment(threads);
    if (has_mpi == 0)
      {
        std::optional<PrivateSession> session;
        if (is_alone)
          session.emplace();
        int provided = 0;
        MPI_Init_thread(nullptr,
                        nullptr,
                        is_alone ? MPI_THREAD_SERIALIZED : MPI_THREAD_MULTIPLE,
                        &provided);
        owner_of_mpi = getpid();
      }
    dealii::MultithreadInfo::set_thread_limit(threads);
    if (p4est_package_id < 0)
      p4est_init(nullptr, SC_LP_SILENT);
    is_ready = true;
  }

  void finish_as_guest()
  {
    if (owner_of_mpi == getpid() && !has_mpi_ended())
      MPI_Finalize();
  }
} // namespace Interflux::internal
