#include <interflux/internal/import/images/image_file.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <limits>

namespace Interflux::internal
{
  namespace
  {
    GreyImage decode(const std::string &path, const ImageRequest &request)
    {
      if (request.options.samples)
        return read_memory(request);
      if (std::error_code error; std::filesystem::is_directory(path, error))
        return read_slices(path, request);
      const GeometryFile file("Interface/File", path);
      const std::string  extension = lower_case_extension(path);
      return extension == ".npy" ? read_npy(file, request) :
             extension == ".raw" ? read_raw(file, request) :
                                   read_tiff_or_png(file, request);
    }

    /// The user has seen the calibrated values, while a threshold and labels
    /// mean the samples.
    void remark_on_calibration(const std::string  &path,
                               const ImageRequest &request,
                               GreyImage          &image)
    {
      const Calibration           &shown     = *image.calibration;
      const std::optional<double> &threshold = request.options.threshold;
      std::string                  text =
        sentence("ImageJ shows the samples of '",
                 path,
                 "' as calibrated values in ",
                 shown.unit,
                 ", but ",
                 request.classify ? "Labels mean" : "Interface/Threshold means",
                 " the stored samples.");
      if (shown.is_linear && threshold && !request.classify)
        text += sentence(" The threshold ",
                         *threshold,
                         " is ",
                         shown.offset + shown.slope * *threshold,
                         " ",
                         shown.unit,
                         ". For ",
                         *threshold,
                         " ",
                         shown.unit,
                         ", set it to ",
                         (*threshold - shown.offset) / shown.slope,
                         ".");
      else if (shown.is_linear)
        text += sentence(
          " A sample s is shown as ", shown.offset, " + ", shown.slope, " s.");
      (threshold || request.classify || shown.slope < 0 ? image.warnings :
                                                          image.notes)
        .push_back(text);
    }

    bool are_finite(const VoxelValues &values)
    {
      const float *const data      = values.data();
      const std::size_t  n         = values.size();
      int                has_other = 0;
#pragma omp simd reduction(| : has_other)
      for (std::size_t i = 0; i < n; ++i)
        has_other |= !(std::abs(data[i]) <= std::numeric_limits<float>::max());
      return has_other == 0;
    }
  } // namespace

  void GreyImage::crop(const std::size_t start, const VoxelRange &range)
  {
    for (VoxelValues *field : {&values, &shown})
      {
        const auto place = [&](const std::size_t voxel) {
          return field->begin() +
                 (std::clamp(voxel, start, start + field->size()) - start);
        };
        if (place(range[0]) != field->begin() ||
            place(range[1]) != field->end())
          *field = VoxelValues(place(range[0]), place(range[1]));
      }
  }

  void GreyImage::append(GreyImage         page,
                         const std::size_t start,
                         const VoxelRange &range)
  {
    page.crop(start, range);
    if (start == 0)
      {
        bits  = page.bits;
        white = page.white;
      }
    if (page.bits != bits)
      warn("The image's slices differ in the number of bits a sample, so "
           "their values may be on different scales. Save them all alike.");
    for (const std::string &warning : page.warnings)
      warn(warning);
    means_samples = means_samples || page.means_samples;

    if (!shown.empty() || !page.shown.empty())
      {
        shown.reserve(values.capacity());
        show_samples();
        for (const float value : page.shown.empty() ? page.values : page.shown)
          shown.push_back(static_cast<float>(value + (page.white - white)));
      }
    values.insert(values.end(), page.values.begin(), page.values.end());
  }

  void GreyImage::show_samples()
  {
    if (shown.empty())
      for (const float value : values)
        shown.push_back(static_cast<float>(value - white));
  }

  void GreyImage::warn(const std::string &text)
  {
    if (std::find(warnings.begin(), warnings.end(), text) == warnings.end())
      warnings.push_back(text);
  }

  bool is_picture_name(const std::string &path)
  {
    const std::string extension = lower_case_extension(path);
    for (const char *known : {".tif", ".tiff", ".btf", ".tf2", ".tf8", ".png"})
      if (extension == known)
        return true;
    return false;
  }

  void check_image_size(const GeometryFile &file,
                        const ImageRequest &request,
                        const VoxelGrid    &grid)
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
    if (request.options.check_extent)
      request.options.check_extent(grid.extent);
    file.require_memory(voxels * sizeof(float));
  }

  void check_channel(const GeometryFile &file,
                     const ImageRequest &request,
                     const std::size_t   n_channels)
  {
    if (request.options.channel > n_channels)
      throw InputError(
        "Interface/Channel",
        sentence("The file '",
                 file.path,
                 "' has no channel ",
                 request.options.channel,
                 n_channels == 1 ?
                   ", only one. Remove this key." :
                   sentence(". Choose one from 1 to ", n_channels, ".")));
  }

  std::size_t chosen_channel(const GeometryFile &file,
                             const ImageRequest &request,
                             const std::size_t   n_channels)
  {
    if (request.options.channel == 0)
      throw InputError(
        "Interface/Channel",
        sentence("The file '",
                 file.path,
                 "' has ",
                 n_channels,
                 " channels. Set Interface/Channel to one from 1 to ",
                 n_channels,
                 "."));
    check_channel(file, request, n_channels);
    return request.options.channel - 1;
  }

  void refuse_colored_labels(const GeometryFile &file)
  {
    file.refuse("is in true colour, so it has no labels. Save it in grey or "
                "with a palette, or set Interface/Channel to 1, 2 or 3 for "
                "its red, green or blue samples.");
  }

  std::string extent_text(const VoxelGrid &grid)
  {
    const auto [columns, rows, pages] = grid.extent;
    return pages > 1 ? sentence(columns, " x ", rows, " x ", pages, " voxels") :
                       sentence(columns, " x ", rows, " pixels");
  }

  GreyImage read_tiff_or_png(const GeometryFile &file,
                             const ImageRequest &request)
  {
    const std::string magic = file.head(4);
    if (magic == "\x89PNG")
      return read_png(file, request);
    if (magic.compare(0, 2, "II") != 0 && magic.compare(0, 2, "MM") != 0)
      file.refuse("is neither a TIFF nor a PNG image, whatever its name says. "
                  "Save it in one of these formats.");
    return read_tiff(file, request);
  }

  GreyImage read_grey_image(const std::string  &path,
                            const ImageRequest &request)
  {
    GreyImage        image = decode(path, request);
    const VoxelGrid &grid  = image.grid;
    const VoxelRange range = request.range_in(grid);
    if (image.values.size() == grid.size())
      image.crop(0, range);
    if (image.calibration)
      remark_on_calibration(path, request, image);
    if (are_finite(image.values))
      return image;
    for (std::size_t i = range[0]; i < range[1]; ++i)
      if (!std::isfinite(image.values[i - range[0]]))
        throw InputError(
          "Interface/File",
          sentence("The image '",
                   path,
                   "' has a value that is not finite in column ",
                   i % grid.extent[0],
                   ", row ",
                   i / grid.stride(1) % grid.extent[1],
                   ", page ",
                   i / grid.stride(2),
                   " (counted from 0). Replace it by a number."));
    return image;
  }
} // namespace Interflux::internal
