#ifndef interflux_internal_import_geometry_file_h
#define interflux_internal_import_geometry_file_h

#include <array>
#include <cstdint>
#include <sstream>
#include <string>
#include <string_view>

namespace Interflux::internal
{
  /// An image, a surface or a mesh on disk, with the parameter that names it.
  class GeometryFile
  {
  public:
    /// Refuses anything but a readable regular file that is not empty.
    GeometryFile(std::string key, std::string path);

    /// Stands for an array in memory, which has no bytes to read here.
    explicit GeometryFile(std::string key)
      : key(std::move(key))
      , path("array")
      , is_on_disk(false)
    {}

    /// The first @p count bytes, or all of a shorter file.
    std::string head(std::uint64_t count) const;

    /// Copy the @p count bytes from @p offset on to @p target.
    void read(std::uint64_t offset, std::size_t count, void *target) const;

    /// All bytes. Refuses a file of more than 2 GiB.
    std::string contents() const;

    /// Throw an InputError whose text is the file's name and then @p cause.
    [[noreturn]] void refuse(const std::string &cause) const;

    /// Refuse work on the file that needs more memory than the machine has.
    void require_memory(double bytes) const;

    const std::string key;            ///< Such as `Interface/File`.
    const std::string path;           ///< As given.
    std::uint64_t     size       = 0; ///< In bytes.
    const bool        is_on_disk = true;
  };

  /// Refuse work on @p path that needs more memory than the machine has.
  void
  require_memory(const std::string &key, const std::string &path, double bytes);

  /// The end of a file's name from its last dot on, in lower case.
  std::string lower_case_extension(const std::string &path);

  /// The start of a piece of a file, in quotes and safe to print.
  std::string excerpt(std::string_view text);

  /// A point as `(x, y, z)`, for messages.
  std::string point_text(const std::array<double, 3> &point);

  /// Stream the arguments into a string.
  template <typename... Parts>
  std::string sentence(const Parts &...parts)
  {
    std::ostringstream stream;
    (stream << ... << parts);
    return stream.str();
  }
} // namespace Interflux::internal

#endif
