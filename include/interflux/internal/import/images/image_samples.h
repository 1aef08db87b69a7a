#ifndef interflux_internal_import_images_image_samples_h
#define interflux_internal_import_images_image_samples_h

#include <interflux/internal/import/images/image_file.h>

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

  /// Turns samples into the values that a request asks for.
  class SampleDecoder
  {
  public:
    /// The @p type must have a reader. Keeps a reference to @p request.
    SampleDecoder(const SampleType &type, const ImageRequest &request);

    /// Decode @p count samples of @p data, from the @p first on and a @p step
    /// apart.
    void decode(const unsigned char *data,
                std::size_t          first,
                std::size_t          step,
                std::size_t          count,
                float               *values) const;

  private:
    const SampleType    type;
    const ImageRequest &request;
    std::vector<float>  of_byte; ///< For samples of one byte.
  };
} // namespace Interflux::internal

#endif
