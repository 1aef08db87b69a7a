#include <interflux/internal/base/machine.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/geometry_file.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>

#include <cmath>
#include <filesystem>
#include <fstream>

namespace Interflux::internal
{
  GeometryFile::GeometryFile(std::string key, std::string path)
    : key(std::move(key))
    , path(std::move(path))
  {
    std::error_code error;
    const auto      status = std::filesystem::status(this->path, error);
    if (status.type() == std::filesystem::file_type::not_found)
      refuse("does not exist. Check its name and folder.");
    if (error)
      refuse("cannot be read: " + error.message() + ".");
    if (!std::filesystem::is_regular_file(status))
      refuse("is a folder or a device. Name a file.");
    if (!std::ifstream(this->path))
      refuse("cannot be read. Check its permissions.");
    size = std::filesystem::file_size(this->path, error);
    if (size == 0)
      refuse("is empty.");
  }

  std::string GeometryFile::head(const std::uint64_t count) const
  {
    std::string bytes(std::min(count, size), '\0');
    read(0, bytes.size(), bytes.data());
    return bytes;
  }

  void GeometryFile::read(const std::uint64_t offset,
                          const std::size_t   count,
                          void *const         target) const
  {
    std::ifstream stream(path, std::ios::binary);
    stream.seekg(static_cast<std::streamoff>(offset));
    if (!stream.read(static_cast<char *>(target),
                     static_cast<std::streamsize>(count)))
      refuse("cannot be read to its end.");
  }

  std::string GeometryFile::contents() const
  {
    if (size > (std::uint64_t(1) << 31))
      refuse(sentence("has ",
                      size,
                      " bytes; the limit is 2 GiB. ",
                      "Export it with fewer elements."));
    return head(size);
  }

  void GeometryFile::refuse(const std::string &cause) const
  {
    throw InputError(
      key, (is_on_disk ? "The file '" + path + "' " : "The array ") + cause);
  }

  void GeometryFile::require_memory(const double bytes) const
  {
    internal::require_memory(key, path, bytes);
  }

  void require_memory(const std::string &key,
                      const std::string &path,
                      const double       bytes)
  {
    const double installed = memory_of_node();
    if (installed > 0 && bytes > installed)
      throw InputError(key,
                       sentence("Reading '",
                                path,
                                "' needs about ",
                                std::ceil(bytes / 1e9),
                                " GB of memory, and this machine has ",
                                std::floor(installed / 1e9),
                                " GB. Crop it or make it coarser."));
  }

  std::string lower_case_extension(const std::string &path)
  {
    return lower_case(std::filesystem::path(path).extension().string());
  }

  std::string excerpt(const std::string_view text)
  {
    constexpr std::size_t longest = 60;
    std::string           shown(text.substr(0, longest));
    for (char &c : shown)
      if (c < ' ' || c > '~')
        c = '?';
    return "'" + shown + (text.size() > longest ? "...'" : "'");
  }

  std::string point_text(const std::array<double, 3> &point)
  {
    return sentence("(", point[0], ", ", point[1], ", ", point[2], ")");
  }
} // namespace Interflux::internal
