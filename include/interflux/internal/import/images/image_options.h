#ifndef interflux_internal_import_images_image_options_h
#define interflux_internal_import_images_image_options_h

#include <interflux/problem/arrays.h>

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace Interflux::internal
{
  /// How to turn a picture or a stack into interfaces.
  struct ImageOptions
  {
    /// Values above it are inside. Empty means Otsu's threshold.
    std::optional<double> threshold;
    /**
     * One number, or one per direction. If there is none, the voxels have the
     * proportions that the file records, and an edge of 1 along x.
     */
    std::vector<double> voxel_size = {};
    /**
     * The directions in which the problem is periodic. There the image wraps
     * round if its opposite faces continue each other. Otherwise it is
     * mirrored at its faces.
     */
    std::array<bool, 3> periodic = {};
    /// Take the lengths that the file records, in metres, as the voxel size.
    bool voxel_size_from_file = false;
    /// The channel to read, counted from 1. Zero means that none is chosen.
    unsigned int channel = 0;
    /// The number of voxels of a `.raw` file along x, y and z.
    std::vector<double> raw_size = {};
    /// The samples of a `.raw` file, such as `uint16` or `float32 big-endian`.
    std::string raw_type = "uint8";
    /// If set, it sees the columns, rows and pages before the samples are read,
    /// and may throw.
    std::function<void(const std::array<std::size_t, 3> &)> check_extent = {};

    /// If set, these are read, and the path is only a name for messages.
    std::optional<Image> samples = {};
  };
} // namespace Interflux::internal

#endif
