#ifndef interflux_internal_output_directory_h
#define interflux_internal_output_directory_h

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace Interflux::internal
{
  /// The first line of the parameters that a run writes.
  inline constexpr std::string_view parameters_heading =
    "# Every value of this run. Give this file to interflux to repeat it.";

  /// Whether a steady run with some settings and number of ranks writes @p
  /// name.
  bool is_result_name(const std::string &name);

  /**
   * The directory of a run, and the inputs that may lie in it. Used on one
   * rank. Failures are an InputError for `Output/Directory`.
   */
  class OutputDirectory
  {
  public:
    /// Touches no file. An empty @p path is the working directory. A run in
    /// time writes a series of at most @p n_outputs.
    OutputDirectory(const std::filesystem::path       &path,
                    std::vector<std::filesystem::path> input_files,
                    std::size_t                        n_outputs = 0);

    /// The directory.
    const std::filesystem::path &path() const;

    /// Check that results can be written, and leave nothing behind.
    void check() const;

    /**
     * Check, create the directory, and hide an earlier run's results. Other
     * files in the way are renamed, and it returns a warning for each.
     */
    std::vector<std::string> prepare();

    /// Bring the hidden results back, when the input has turned out to be
    /// wrong.
    void restore();

    /// Remove them.
    void discard_earlier();

    /**
     * The name for the values used: `parameters.prm`, or the first of
     * `parameters-used.prm`, `parameters-used-2.prm`, ... that is no input.
     */
    std::string parameters_name() const;

  private:
    std::filesystem::path hidden_path(const std::string &name) const;
    bool                  is_input(const std::filesystem::path &file) const;
    std::vector<std::filesystem::path> earlier_results() const;

    std::filesystem::path              directory;
    std::vector<std::filesystem::path> input_files;
    std::size_t                        n_outputs;
    std::vector<std::string>           withdrawn;
  };
} // namespace Interflux::internal

#endif
