#include <interflux/internal/base/encoding.h>

#include <iconv.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <string_view>
#include <system_error>

namespace Interflux::internal
{
  namespace
  {
    /// An encoding by iconv's name for it, and the bytes of its code units.
    struct Encoding
    {
      const char *name;
      std::size_t width;
    };

    /// Convert to UTF-8. An invalid code unit becomes what @p replace makes of
    /// it.
    template <typename Replace>
    std::string convert(const std::string_view bytes,
                        const Encoding        &source,
                        const Replace         &replace)
    {
      iconv_t handle = iconv_open("UTF-8", source.name);
      if (reinterpret_cast<std::intptr_t>(handle) == -1)
        throw std::system_error(errno,
                                std::generic_category(),
                                std::string("Cannot convert text from ") +
                                  source.name);
      const std::unique_ptr<void, int (*)(iconv_t)> owner(handle, iconv_close);

      std::string text,
        buffer(std::min<std::size_t>(4 * bytes.size(), 1 << 20), ' ');
      char       *in   = const_cast<char *>(bytes.data());
      std::size_t left = bytes.size();
      while (left > 0)
        {
          char       *out        = buffer.data();
          std::size_t room       = buffer.size();
          const bool  is_invalid = iconv(handle, &in, &left, &out, &room) ==
                                    static_cast<std::size_t>(-1) &&
                                  errno != E2BIG;
          text.append(buffer.data(), out);
          if (const std::size_t width = std::min(source.width, left);
              is_invalid)
            {
              text += replace(std::string_view(in, width));
              in += width;
              left -= width;
            }
        }
      return text;
    }

    std::string to_utf8(const std::string_view bytes)
    {
      const auto damage = [](std::string_view) {
        return std::string("\0?", 2);
      };
      // A text starts with a byte-order mark, or else with ASCII.
      for (const Encoding wide : {Encoding{"UTF-32LE", 4},
                                  {"UTF-32BE", 4},
                                  {"UTF-16LE", 2},
                                  {"UTF-16BE", 2}})
        if (const std::string first =
              convert(bytes.substr(0, wide.width), wide, damage);
            first == "\ufeff" || (first.size() == 1 && first[0] != '\0'))
          return convert(bytes, wide, damage);
      return convert(bytes, {"UTF-8", 1}, [](const std::string_view byte) {
        return convert(
          byte, {"CP1252", 1}, [](std::string_view) { return "?"; });
      });
    }
  } // namespace

  std::string decode_text(const std::string &bytes)
  {
    std::string text = to_utf8(bytes);
    if (text.compare(0, 3, "\ufeff") == 0)
      text.erase(0, 3);
    return text;
  }
} // namespace Interflux::internal
