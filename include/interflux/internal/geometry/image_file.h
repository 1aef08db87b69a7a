#ifndef interflux_internal_geometry_image_file_h
#define interflux_internal_geometry_image_file_h

#include <interflux/internal/geometry/geometry_file.h>
#include <interflux/internal/geometry/image_voxels.h>

namespace Interflux::internal
{
  /// The brightness of each voxel, on the scale of the file's own samples.
  struct GreyImage
  {
    VoxelGrid   grid;   ///< The shape.
    VoxelValues values; ///< All finite.
    /// Whether the file stores white as zero, so that its samples were negated.
    bool inverted = false;
  };

  /// Decode a TIFF or PNG file, told apart by their first bytes.
  GreyImage read_grey_image(const GeometryFile &file);

  /// Decode all pages of a TIFF file, except thumbnails.
  GreyImage read_tiff(const GeometryFile &file);

  /// Decode a PNG file. Transparent pixels count as black.
  GreyImage read_png(const GeometryFile &file);

  /// Refuse an image beyond the limits, before memory is spent on it.
  void check_image_size(const GeometryFile &file, const VoxelGrid &grid);

  /// The brightness of a colour by ITU-R BT.601. Greys keep their value.
  inline double luma(const double red, const double green, const double blue)
  {
    return green + 0.299 * (red - green) + 0.114 * (blue - green);
  }
} // namespace Interflux::internal

#endif
