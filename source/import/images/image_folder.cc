#include <interflux/internal/import/images/image_file.h>
#include <interflux/internal/import/images/image_slice_names.h>

#include <algorithm>
#include <filesystem>

namespace Interflux::internal
{
  namespace
  {
    GeometryFile slice_file(const std::string &folder, const std::string &name)
    {
      return {"Interface/File",
              (std::filesystem::path(folder) / name).string()};
    }

    /// ImageRequest::png_white for some slices. ImageMagick and optimisers give
    /// each file the smallest depth and palette that hold its greys.
    double common_white(const std::string              &folder,
                        const std::vector<std::string> &names,
                        GreyImage                      &image)
    {
      std::optional<PngFormat> widest;
      bool                     differ = false, has_8_bits = false;
      for (const std::string &name : names)
        if (const std::optional<PngFormat> own =
              read_png_format(slice_file(folder, name)))
          {
            PngFormat &all = widest ? *widest : widest.emplace(*own);
            // A palette that lacks the last entries of another gives its
            // samples the same meaning.
            const std::size_t shared =
              std::min(all.palette.size(), own->palette.size());
            differ =
              differ || own->bits != all.bits ||
              own->palette.empty() != all.palette.empty() ||
              own->palette.compare(0, shared, all.palette, 0, shared) != 0;
            has_8_bits = has_8_bits || own->bits == 8;
            all        = {std::max(all.bits, own->bits),
                   own->palette.size() > shared ? own->palette : all.palette};
          }
      if (!differ)
        return 0;
      const int white = widest->bits == 16 ? 65535 : 255;
      image.notes.push_back(sentence("The slices differ in depth or palette, "
                                     "so each is read as greys from 0 to ",
                                     white,
                                     "."));
      if (widest->bits == 16 && has_8_bits)
        image.warn("The image's slices differ in the number of bits a sample, "
                   "so those of 8 bits are multiplied by 257. If they are on "
                   "one scale already, save them all alike.");
      return white;
    }
  } // namespace

  GreyImage read_slices(const std::string &folder, const ImageRequest &request)
  {
    const SliceNames slices = list_slices(folder);
    GreyImage        image;
    ImageRequest     one = request;
    one.dim              = 2;
    one.share            = {};
    one.png_white        = common_white(folder, slices.files, image);

    VoxelRange range = {};
    for (std::size_t k = 0; k < slices.files.size(); ++k)
      {
        const std::size_t size = image.grid.stride(2);
        if (!is_needed(k * size, size, range))
          continue;
        const GeometryFile file           = slice_file(folder, slices.files[k]);
        GreyImage          slice          = read_tiff_or_png(file, one);
        const auto [columns, rows, pages] = slice.grid.extent;
        if (pages > 1)
          file.refuse(
            "is a stack, not a slice. Name it in place of its folder.");
        if (k == 0)
          {
            image.grid.extent = {columns, rows, slices.files.size()};
            image.spacing     = slice.spacing;
            image.calibration = slice.calibration;
            check_image_size(file, request, image.grid);
            range = request.range_in(image.grid);
            image.values.reserve(range[1] - range[0]);
          }
        if (columns != image.grid.extent[0] || rows != image.grid.extent[1])
          file.refuse(sentence("has ",
                               extent_text(slice.grid),
                               ", but '",
                               slices.files[0],
                               "' has ",
                               image.grid.extent[0],
                               " x ",
                               image.grid.extent[1],
                               ". All slices must have one size."));
        image.append(std::move(slice), k * size, range);
      }
    for (const std::string &warning : slices.warnings)
      image.warn(warning);
    image.notes.insert(
      image.notes.end(), slices.notes.begin(), slices.notes.end());
    return image;
  }
} // namespace Interflux::internal
