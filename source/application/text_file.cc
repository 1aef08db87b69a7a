#include <interflux/internal/application/text_file.h>
#include <interflux/internal/base/encoding.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/problem/exceptions.h>

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <fstream>

namespace Interflux::internal
{
  namespace fs = std::filesystem;

  namespace
  {
    [[noreturn]] void refuse_binary()
    {
      throw InputError("",
                       "This is not a text file, or it is damaged. Give a "
                       "parameter file, saved as UTF-8.");
    }

    /// The name of a file beside @p path that it may be a misspelling of.
    std::string similar_file(const fs::path &path)
    {
      std::vector<std::string> names;
      std::error_code          error;
      for (fs::directory_iterator entry(
             path.has_parent_path() ? path.parent_path() : ".", error);
           !error && entry != fs::directory_iterator() && names.size() < 10000;
           entry.increment(error))
        names.push_back(entry->path().filename().string());
      std::sort(names.begin(), names.end());
      return nearest(path.filename().string(), names);
    }
  } // namespace

  std::vector<std::string> decode_lines(const std::string &bytes)
  {
    std::string text = decode_text(bytes);
    // Old editors end a file with Ctrl-Z, and some copies pad it with zeros.
    text.erase(text.find_last_not_of(std::string("\x1a\0", 2)) + 1);
    if (text.find('\0') != std::string::npos ||
        (text.empty() && bytes.find('\0') != std::string::npos))
      refuse_binary();

    std::vector<std::string> lines;
    for (std::size_t start = 0; start < text.size();)
      {
        const std::size_t end =
          std::min(text.find_first_of("\r\n", start), text.size());
        std::string line = text.substr(start, end - start);
        // Files that have been joined keep their byte-order marks.
        if (line.compare(0, 3, "\ufeff") == 0)
          line.erase(0, 3);
        lines.push_back(line);

        // A file converted twice has CR CR LF.
        start = end + (text.compare(end, 3, "\r\r\n") == 0 ? 3 :
                       text.compare(end, 2, "\r\n") == 0   ? 2 :
                                                             1);
      }
    return lines;
  }

  std::vector<std::string> read_lines(const fs::path &path)
  {
    check_readable(path);
    std::ifstream           file(path, std::ios::binary);
    std::string             bytes;
    std::array<char, 16384> block;
    while (file && bytes.size() <= maximum_file_size)
      bytes.append(block.data(),
                   file.read(block.data(), block.size()).gcount());

    try
      {
        if (bytes.size() > maximum_file_size)
          throw InputError("",
                           "A parameter file holds at most " +
                             std::to_string(maximum_file_size >> 20) +
                             " MiB. Check that this is the right file.");
        if (!file.eof())
          throw InputError("", "Reading failed. Check the file and its disk.");
        return decode_lines(bytes);
      }
    catch (const InputError &error)
      {
        throw InputError("", path.string() + ": " + error.what());
      }
  }

  fs::path resolve_path(const fs::path &directory, std::string name)
  {
    std::error_code error;
    if (!fs::exists(directory / name, error))
      std::replace(name.begin(), name.end(), '\\', '/');
    return directory / name;
  }

  void check_readable(const fs::path &path)
  {
    const std::string name = "'" + path.string() + "'";
    std::error_code   error;
    if (fs::is_directory(path, error))
      throw InputError("", name + " is a folder. Give the name of a file.");
    if (access(path.c_str(), R_OK) == 0)
      return;
    if (errno != ENOENT)
      throw InputError("",
                       "The file " + name +
                         " cannot be read: " + std::strerror(errno) + ".");
    const std::string similar = similar_file(path);
    throw InputError("",
                     "The file " + name + " does not exist. " +
                       (similar.empty() ?
                          "Check its name and its folder." :
                          "Did you mean " + quote(similar) + "?"));
  }
} // namespace Interflux::internal
