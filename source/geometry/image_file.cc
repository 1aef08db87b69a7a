#include <interflux/internal/geometry/image_file.h>

#include <cmath>

namespace Interflux::internal
{
  void check_image_size(const GeometryFile &file, const VoxelGrid &grid)
  {
    const auto [columns, rows, pages] = grid.extent;
    const double page =
      static_cast<double>(columns) * static_cast<double>(rows);
    const double voxels = page * static_cast<double>(pages);
    if (voxels == 0)
      file.refuse("holds no pixels.");
    if (page > 16384. * 16384. || voxels > 2048. * 1024. * 1024.)
      file.refuse(
        sentence("declares ",
                 columns,
                 " x ",
                 rows,
                 " x ",
                 pages,
                 " voxels; the limits are 2^28 (16384 x 16384) a page",
                 " and 2^31 in all. Crop it or make it coarser."));
    file.require_memory(voxels * sizeof(float));
  }

  GreyImage read_grey_image(const GeometryFile &file)
  {
    const std::string magic = file.head(4);
    GreyImage         image;
    if (magic == "\x89PNG")
      image = read_png(file);
    else if (magic.compare(0, 2, "II") == 0 || magic.compare(0, 2, "MM") == 0)
      image = read_tiff(file);
    else
      file.refuse("is neither a TIFF nor a PNG image, whatever its name says. "
                  "Save it in one of these formats.");

    const VoxelGrid &grid = image.grid;
    for (std::size_t i = 0; i < image.values.size(); ++i)
      if (!std::isfinite(image.values[i]))
        file.refuse(sentence("has a value that is not finite in column ",
                             i % grid.extent[0],
                             ", row ",
                             i / grid.stride(1) % grid.extent[1],
                             ", page ",
                             i / grid.stride(2),
                             " (counted from 0). Replace it by a number."));
    return image;
  }
} // namespace Interflux::internal
