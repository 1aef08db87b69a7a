#ifndef interflux_internal_base_encoding_h
#define interflux_internal_base_encoding_h

#include <string>

namespace Interflux::internal
{
  /**
   * The text that the @p bytes of any file stand for, in UTF-8 and without a
   * byte-order mark. They may be UTF-8, UTF-16, UTF-32 or Windows-1252, which
   * includes Latin-1. Damage leaves a zero byte.
   *
   * Stored parameter files may mix UTF-8 with Windows-1252. The statistical
   * detectors of ICU and uchardet misread those, and some in plain UTF-8 too,
   * so iconv's own validation decides.
   */
  std::string decode_text(const std::string &bytes);
} // namespace Interflux::internal

#endif
