#ifndef interflux_internal_output_staged_files_h
#define interflux_internal_output_staged_files_h

#include <mpi.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <iosfwd>
#include <string>
#include <string_view>
#include <vector>

namespace Interflux::internal
{
  /**
   * Files that appear whole or not at all. They are written under hidden names
   * in their directory, and commit() renames them. Those not committed are
   * removed on destruction.
   */
  class StagedFiles
  {
  public:
    /// Writes a file's content.
    using Content = std::function<void(std::ostream &)>;

    /// Writes bytes at a place in a file. Threads may call it at once.
    using WriteAt = std::function<void(std::uint64_t, std::string_view)>;

    /// @p directory must exist. The hidden names hold a @p serial number, which
    /// must be the same on all ranks. With a new one each time, no NFS client
    /// can take a name for the file that had it before.
    explicit StagedFiles(std::filesystem::path directory,
                         unsigned int          serial = 0);

    StagedFiles(const StagedFiles &)            = delete;
    StagedFiles &operator=(const StagedFiles &) = delete;

    ~StagedFiles();

    /// Begin a file. Throws ComputationError, on this rank alone.
    void write(const std::string &name, const Content &content);

    /// Begin a file with @p text.
    void write(const std::string &name, const std::string &text);

    /// Add to a file that some rank has begun. Throws like write().
    void append(const std::string &name, const Content &content) const;

    /**
     * Let all ranks write in different places of a file that one has begun.
     * Those on one machine do so at once. Machines take turns, since NFS may
     * write a whole cached page over another machine's part of it. Collective.
     */
    void fill_in(const std::string                          &name,
                 const std::function<void(const WriteAt &)> &content,
                 MPI_Comm communicator) const;

    /**
     * Give the files their names in the order of writing, those of rank zero
     * last, so that an index never precedes its pieces. Collective.
     */
    void commit(MPI_Comm communicator);

    /// Remove the files that have been begun.
    void discard();

    /// The name that a staged file stands for; any other name is unchanged.
    static std::string final_name(const std::string &name);

  private:
    std::filesystem::path staged_path(const std::string &name) const;

    std::filesystem::path    directory;
    unsigned int             serial;
    std::vector<std::string> names;
  };
} // namespace Interflux::internal

#endif
