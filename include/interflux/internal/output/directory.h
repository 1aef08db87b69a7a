#ifndef interflux_internal_output_directory_h
#define interflux_internal_output_directory_h

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include <mpi.h>

namespace Interflux::internal
{
  /// The first line of the parameters that a run writes.
  inline constexpr std::string_view parameters_heading =
    "# Every value of this run. Give this file to interflux to repeat it.";

  /// The table of a sweep. Its last column is `status`.
  inline constexpr std::string_view sweep_name = "sweep.csv";

  /// The start of the NumPy files that a run writes. Their header takes 256
  /// bytes, twice as many as that of numpy.save(), which tells them from the
  /// user's.
  inline constexpr std::string_view array_heading("\x93NUMPY\x01\x00\xf6\x00",
                                                  10);

  /// Whether a steady run with some settings and number of ranks writes @p
  /// name.
  bool is_result_name(const std::string &name);

  /**
   * The directory of a run, and the inputs that may lie in it. Failures are an
   * InputError for `Output/Directory`. One rank calls the functions that change
   * files.
   *
   * Earlier results stay as they are until new ones are whole. Until then the
   * run writes to the subfolder `unfinished`.
   */
  class OutputDirectory
  {
  public:
    /// Touches no file. An empty @p path is the working directory. A run in
    /// time writes a series of at most @p n_outputs. A run that @p has_arrays
    /// writes u.npy and flux.npy.
    OutputDirectory(const std::filesystem::path       &path,
                    std::vector<std::filesystem::path> input_files,
                    std::size_t                        n_outputs  = 0,
                    bool                               is_sweep   = false,
                    bool                               has_arrays = false);

    /// The directory.
    const std::filesystem::path &path() const;

    /// Where the run writes for now.
    std::filesystem::path working_path() const;

    /// Check that results can be written, and leave nothing behind.
    void check() const;

    /// Check, and create the working directory. Files in the way that are from
    /// no run are renamed, and it returns a warning for each.
    std::vector<std::string> prepare();

    /// Collective: tell the other ranks what rank zero has prepared, and check
    /// that they see the same directory.
    void share(MPI_Comm communicator);

    /// Collective: the new results are whole, and replace the earlier ones.
    /// Throws ComputationError.
    void publish(MPI_Comm communicator);

    /// The run has ended without whole results. Returns what the user should
    /// know about the earlier ones, if anything.
    std::string abandon();

    /**
     * The name for the values used: `parameters.prm`, or the first of
     * `parameters-used.prm`, `parameters-used-2.prm`, ... that is no input.
     */
    std::string parameters_name() const;

  private:
    bool is_input(const std::filesystem::path &file) const;
    std::vector<std::filesystem::path> earlier_results() const;

    /// The subfolder `unfinished`.
    OutputDirectory subfolder() const;

    /// Rename the files that are from no run, with a warning each, and remove
    /// the hidden ones. Returns the other results.
    std::vector<std::filesystem::path>
    sort_out(std::vector<std::string> &warnings) const;

    std::filesystem::path              directory;
    std::vector<std::filesystem::path> input_files;
    std::size_t                        n_outputs;
    bool                               is_sweep, has_arrays;
    std::vector<std::filesystem::path>
         earlier;          ///< On rank zero, the results to replace.
    bool is_aside = false; ///< The run writes to the subfolder.
  };

  /// While this exists, another process that takes the lock on the same
  /// directory waits. So separate runs that all write their results there take
  /// turns.
  class DirectoryLock
  {
  public:
    /// Creates the directory if it can. Only rank zero takes the lock.
    DirectoryLock(const std::filesystem::path &path, MPI_Comm communicator);
    ~DirectoryLock();

    DirectoryLock(const DirectoryLock &)            = delete;
    DirectoryLock &operator=(const DirectoryLock &) = delete;

  private:
    int descriptor = -1;
  };
} // namespace Interflux::internal

#endif
