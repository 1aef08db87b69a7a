#ifndef interflux_internal_application_text_file_h
#define interflux_internal_application_text_file_h

#include <filesystem>
#include <string>
#include <vector>

namespace Interflux::internal
{
  /// A parameter file holds at most this many bytes.
  constexpr std::size_t maximum_file_size = 4 << 20;

  /**
   * The lines of the text that decode_text() makes of @p bytes, with any kind
   * of line end.
   *
   * @throws InputError without a key if the bytes are not text.
   */
  std::vector<std::string> decode_lines(const std::string &bytes);

  /**
   * The decoded lines of a file.
   *
   * @throws InputError without a key, whose text names the file.
   */
  std::vector<std::string> read_lines(const std::filesystem::path &path);

  /**
   * The file that @p name means, seen from @p directory. Backslashes count as
   * slashes if no file has them in its name.
   */
  std::filesystem::path resolve_path(const std::filesystem::path &directory,
                                     std::string                  name);

  /// @throws InputError without a key unless @p path is a file to be read.
  void check_readable(const std::filesystem::path &path);
} // namespace Interflux::internal

#endif
