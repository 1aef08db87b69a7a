#ifndef interflux_internal_geometry_image_samples_h
#define interflux_internal_geometry_image_samples_h

#include <cstddef>

namespace Interflux::internal
{
  /// How the numbers of an image are stored.
  struct SampleType
  {
    /// As in NumPy: `u` for unsigned integers, `i` for signed, `f` for floats.
    char         kind;
    unsigned int bits; ///< Of one sample.

    /// Gives sample @p index of @p data, which are in the machine's byte order.
    using Reader = double (*)(const unsigned char *data,
                              std::size_t          index,
                              unsigned int         bits);

    /// The function that decodes this type, or null if there is none.
    Reader reader() const;

    /// Reverse the bytes of each sample in the @p n_bytes from @p data on.
    void swap_bytes(unsigned char *data, std::size_t n_bytes) const;
  };
} // namespace Interflux::internal

#endif
