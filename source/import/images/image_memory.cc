#include <interflux/internal/import/images/image_file.h>
#include <interflux/internal/import/images/image_samples.h>

#include <algorithm>

namespace Interflux::internal
{
  GreyImage read_memory(const ImageRequest &request)
  {
    const Image       &samples = *request.options.samples;
    const GeometryFile array("Interface/File");
    const SampleType   type = {samples.kind, samples.bits};
    if (type.reader() == nullptr || type.bits % 8 != 0)
      array.refuse("has samples of an unknown type. Give booleans, integers, "
                   "or floats of up to 64 bits.");

    GreyImage image;
    image.grid.extent = samples.extent;
    image.bits        = type.bits;
    check_image_size(array, request, image.grid);
    check_channel(array, request, 1);
    const VoxelRange range = request.range_in(image.grid);
    image.values.resize(range[1] - range[0]);

    // The decoder runs forwards, so a reversed row is read from its far end.
    const SampleDecoder decoder(type, request);
    const auto [nx, ny, nz]   = samples.extent;
    const std::ptrdiff_t step = samples.strides[0];
    for (std::size_t first = range[0], count = 0; first < range[1];
         first += count)
      {
        count = std::min(nx - first % nx, range[1] - first);
        const std::array<std::size_t, 3> voxel = {
          {first % nx + (step < 0 ? count - 1 : 0),
           first / nx % ny,
           first / nx / ny}};
        std::ptrdiff_t offset = 0;
        for (unsigned int d = 0; d < 3; ++d)
          offset += static_cast<std::ptrdiff_t>(voxel[d]) * samples.strides[d];
        float *const values = &image.values[first - range[0]];
        decoder.decode(static_cast<const unsigned char *>(samples.data) +
                         offset * (type.bits / 8),
                       0,
                       std::abs(step),
                       count,
                       values);
        if (step < 0)
          std::reverse(values, values + count);
      }
    return image;
  }
} // namespace Interflux::internal
