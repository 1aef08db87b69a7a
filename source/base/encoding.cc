#include <interflux/internal/base/encoding.h>

#include <iconv.h>

#include <algorithm>
#include <cerrno>
#include <memory>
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

    /// Convert to @p target, with @p damage in place of each invalid code unit.
    std::string convert(std::string        bytes,
                        const Encoding    &source,
                        const char        *target,
                        const std::string &damage)
    {
      iconv_t handle = iconv_open(target, source.name);
      if (reinterpret_cast<std::intptr_t>(handle) == -1)
        throw std::system_error(errno,
                                std::generic_category(),
                                std::string("Cannot convert text from ") +
                                  source.name);
      const std::unique_ptr<void, int (*)(iconv_t)> owner(handle, iconv_close);

      std::string text;
      char       *in   = bytes.data();
      std::size_t left = bytes.size();
      while (left > 0)
        {
          char        buffer[4096];
          char       *out        = buffer;
          std::size_t room       = sizeof(buffer);
          const bool  is_invalid = iconv(handle, &in, &left, &out, &room) ==
                                    static_cast<std::size_t>(-1) &&
                                  errno != E2BIG;
          text.append(buffer, out);
          if (is_invalid)
            {
              text += damage;
              in += std::min(source.width, left);
              left -= std::min(source.width, left);
            }
        }
      return text;
    }
  } // namespace

  bool is_utf8(const std::string &text)
  {
    // Invalid bytes come out as one byte, and characters as two or four.
    const auto converted = [&](const std::string &damage) {
      return convert(text, {"UTF-8", 1}, "UTF-16LE", damage).size();
    };
    return converted("") == converted("?");
  }

  std::string from_windows_1252(const std::string &bytes)
  {
    return convert(bytes, {"CP1252", 1}, "UTF-8", "?");
  }

  std::string from_wide(std::string bytes, const bool needs_mark)
  {
    // Text starts with a byte-order mark, or else with ASCII.
    for (const Encoding encoding : {Encoding{"UTF-32LE", 4},
                                    {"UTF-32BE", 4},
                                    {"UTF-16LE", 2},
                                    {"UTF-16BE", 2}})
      if (const std::string first =
            convert(bytes.substr(0, encoding.width), encoding, "UTF-8", "");
          first == "\ufeff" ||
          (!needs_mark && first.size() == 1 && first[0] != '\0'))
        return convert(
          std::move(bytes), encoding, "UTF-8", std::string("\0?", 2));
    return bytes;
  }

  std::string without_byte_order_mark(std::string bytes)
  {
    std::string text = from_wide(std::move(bytes), true);
    if (text.compare(0, 3, "\ufeff") == 0)
      text.erase(0, 3);
    return text;
  }
} // namespace Interflux::internal
