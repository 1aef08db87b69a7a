#include <interflux/internal/import/images/image_samples.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>

namespace Interflux::internal
{
  namespace
  {
    template <typename Number>
    double whole_bytes(const unsigned char *data,
                       const std::size_t    index,
                       unsigned int)
    {
      Number number;
      std::memcpy(&number, data + index * sizeof(Number), sizeof(Number));
      return static_cast<double>(number);
    }

    double packed_bits(const unsigned char *data,
                       const std::size_t    index,
                       const unsigned int   bits)
    {
      unsigned int number = 0;
      for (std::size_t bit = index * bits; bit < (index + 1) * bits; ++bit)
        number = 2 * number + (data[bit / 8] >> (7 - bit % 8) & 1);
      return number;
    }

    /// IEEE 754's binary16 has a sign, 5 bits of exponent and 10 of fraction.
    double half_float(const unsigned char *data,
                      const std::size_t    index,
                      const unsigned int   bits)
    {
      const auto code =
        static_cast<int>(whole_bytes<std::uint16_t>(data, index, bits));
      const int    exponent = code >> 10 & 31, fraction = code & 1023;
      const double size =
        exponent == 31 ? std::numeric_limits<double>::infinity() :
        exponent == 0  ? std::ldexp(fraction, -24) :
                         std::ldexp(1024 + fraction, exponent - 25);
      return code >> 15 == 1 ? -size : size;
    }
  } // namespace

  SampleType::Reader SampleType::reader() const
  {
    if (kind == 'f')
      return bits == 16 ? half_float :
             bits == 32 ? whole_bytes<float> :
             bits == 64 ? whole_bytes<double> :
                          nullptr;
    if (kind != 'i' && kind != 'u')
      return nullptr;

    const bool has_sign = kind == 'i';
    switch (bits)
      {
        case 8:
          return has_sign ? whole_bytes<std::int8_t> :
                            whole_bytes<std::uint8_t>;
        case 16:
          return has_sign ? whole_bytes<std::int16_t> :
                            whole_bytes<std::uint16_t>;
        case 32:
          return has_sign ? whole_bytes<std::int32_t> :
                            whole_bytes<std::uint32_t>;
        case 64:
          return has_sign ? whole_bytes<std::int64_t> :
                            whole_bytes<std::uint64_t>;
        default:
          return !has_sign && bits > 0 && bits < 16 ? packed_bits : nullptr;
      }
  }

  void SampleType::swap_bytes(unsigned char *const data,
                              const std::size_t    n_bytes) const
  {
    const std::size_t width = bits / 8;
    if (width > 1)
      for (std::size_t i = 0; i + width <= n_bytes; i += width)
        std::reverse(data + i, data + i + width);
  }

  SampleDecoder::SampleDecoder(const SampleType   &type,
                               const ImageRequest &request)
    : type(type)
    , request(request)
    , of_byte(type.bits == 8 ? 256 : 0)
  {
    for (std::size_t k = 0; k < of_byte.size(); ++k)
      {
        const auto byte = static_cast<unsigned char>(k);
        of_byte[k]      = request.value_of(type.reader()(&byte, 0, type.bits));
      }
  }

  void SampleDecoder::decode(const unsigned char *const data,
                             const std::size_t          first,
                             const std::size_t          step,
                             const std::size_t          count,
                             float *const               values) const
  {
    const SampleType::Reader sample = type.reader();
    if (type.bits == 8)
      for (std::size_t i = 0; i < count; ++i)
        values[i] = of_byte[data[first + i * step]];
    else
      for (std::size_t i = 0; i < count; ++i)
        values[i] = request.value_of(sample(data, first + i * step, type.bits));
  }
} // namespace Interflux::internal
