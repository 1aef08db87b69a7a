#ifndef interflux_internal_base_encoding_h
#define interflux_internal_base_encoding_h

#include <string>

namespace Interflux::internal
{
  /// Whether all bytes belong to characters of UTF-8.
  bool is_utf8(const std::string &text);

  /// In UTF-8. The code page includes Latin-1.
  std::string from_windows_1252(const std::string &bytes);

  /**
   * In UTF-8 if @p bytes are UTF-16 or UTF-32, and otherwise as they are.
   * Damage leaves a zero byte. If @p needs_mark, only a byte-order mark counts
   * as a sign of those, so binary data pass unchanged.
   */
  std::string from_wide(std::string bytes, bool needs_mark);

  /// In UTF-8 and without the mark if there is one, and otherwise as they are.
  std::string without_byte_order_mark(std::string bytes);
} // namespace Interflux::internal

#endif
