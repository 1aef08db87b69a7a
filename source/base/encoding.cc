#include <interflux/internal/base/encoding.h>

#include <array>
#include <string_view>

namespace Interflux::internal
{
  namespace
  {
    void append_utf8(const char32_t code, std::string &text)
    {
      const int tail = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
      constexpr std::array<char32_t, 4> lead = {{0, 0xc0, 0xe0, 0xf0}};
      text += static_cast<char>(lead[tail] | code >> 6 * tail);
      for (int i = tail - 1; i >= 0; --i)
        text += static_cast<char>(0x80 | (code >> 6 * i & 0x3f));
    }

    /// Code units of several bytes.
    struct WideEncoding
    {
      std::size_t width;
      bool        big_endian;

      char32_t unit(const std::string &bytes, const std::size_t offset) const
      {
        char32_t code = 0;
        for (std::size_t i = 0; i < width; ++i)
          code =
            code << 8 | static_cast<unsigned char>(
                          bytes[offset + (big_endian ? i : width - 1 - i)]);
        return code;
      }

      /// Text starts with a byte-order mark, or else with ASCII.
      bool starts(const std::string &bytes, const bool needs_mark) const
      {
        if (bytes.size() < width)
          return false;
        const char32_t first = unit(bytes, 0);
        return first == 0xfeff || (!needs_mark && first > 0 && first < 0x80);
      }

      std::string to_utf8(const std::string &bytes) const
      {
        std::string text;
        for (std::size_t i = 0; i + width <= bytes.size(); i += width)
          {
            char32_t code = unit(bytes, i);
            if (code >> 10 == 0xd800 >> 10 && i + 2 * width <= bytes.size() &&
                unit(bytes, i + width) >> 10 == 0xdc00 >> 10)
              {
                i += width;
                code =
                  0x10000 + ((code & 0x3ff) << 10) + (unit(bytes, i) & 0x3ff);
              }
            append_utf8(code > 0x10ffff ? 0 : code, text);
          }
        if (bytes.size() % width != 0)
          text.append("\0?", 2);
        return text;
      }
    };

  } // namespace

  bool is_utf8(const std::string &text)
  {
    int tail = 0;
    for (const unsigned char byte : text)
      if (tail > 0 && byte >> 6 == 2)
        --tail;
      else if (tail > 0 || (byte >= 0x80 && (byte < 0xc2 || byte > 0xf4)))
        return false;
      else
        tail = (byte >= 0xc0) + (byte >= 0xe0) + (byte >= 0xf0);
    return tail == 0;
  }

  std::string from_windows_1252(const std::string &bytes)
  {
    // Where the code page differs from Latin-1.
    constexpr std::u32string_view from_0x80 =
      U"€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";
    std::string text;
    for (const unsigned char byte : bytes)
      append_utf8(byte >> 5 == 4 ? from_0x80[byte - 0x80] : byte, text);
    return text;
  }

  std::string from_wide(std::string bytes, const bool needs_mark)
  {
    for (const WideEncoding encoding :
         {WideEncoding{4, false}, {4, true}, {2, false}, {2, true}})
      if (encoding.starts(bytes, needs_mark))
        return encoding.to_utf8(bytes);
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
