#include <interflux/internal/geometry/image.h>
#include <interflux/internal/geometry/image_smoothing.h>
#include <interflux/internal/geometry/image_threshold.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>
#include <iomanip>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    class ImageLevelSet : public dealii::Function<dim>
    {
    public:
      ImageLevelSet(VoxelSpline                    spline,
                    const std::array<double, dim> &voxel_size)
        : spline(std::move(spline))
        , voxel_size(voxel_size)
      {}

      double value(const dealii::Point<dim> &point,
                   const unsigned int = 0) const override
      {
        std::array<double, dim> in_voxels;
        for (unsigned int axis = 0; axis < dim; ++axis)
          in_voxels[axis] = point[axis] / voxel_size[axis];
        return spline.value<dim>(in_voxels);
      }

    private:
      const VoxelSpline             spline;
      const std::array<double, dim> voxel_size;
    };

    template <int dim>
    std::array<double, dim> checked_voxel_size(const std::vector<double> &given)
    {
      if (given.size() != 1 && given.size() != dim)
        throw InputError(
          "Interface/Voxel size",
          sentence("There are ",
                   given.size(),
                   " numbers for ",
                   dim,
                   " directions. Give one, or one per direction."));
      std::array<double, dim> size;
      for (unsigned int axis = 0; axis < dim; ++axis)
        {
          size[axis] = given[given.size() == 1 ? 0 : axis];
          if (!std::isfinite(size[axis]) || size[axis] <= 0)
            throw InputError("Interface/Voxel size",
                             sentence("A voxel's size must be positive, not ",
                                      size[axis],
                                      "."));
        }
      return size;
    }

    std::string extent_text(const VoxelGrid &grid)
    {
      const auto [columns, rows, pages] = grid.extent;
      return pages > 1 ?
               sentence(columns, " x ", rows, " x ", pages, " voxels") :
               sentence(columns, " x ", rows, " pixels");
    }

    void check_dimension(const GeometryFile &file,
                         const VoxelGrid    &grid,
                         const int           dim)
    {
      const int needed = grid.extent[2] > 1 ? 3 : 2;
      if (dim != needed && !(dim == 1 && grid.size() == grid.extent[0]))
        throw InputError("Dimension",
                         sentence("The file '",
                                  file.path,
                                  "' is a ",
                                  needed == 3 ? "stack" : "picture",
                                  " of ",
                                  extent_text(grid),
                                  ", but Dimension is ",
                                  dim,
                                  ". Set Dimension = ",
                                  needed,
                                  "."));
    }

    double choose_threshold(const GeometryFile          &file,
                            const VoxelValues           &values,
                            const std::optional<double> &given)
    {
      const auto [darkest, brightest] =
        std::minmax_element(values.begin(), values.end());
      if (*darkest == *brightest)
        file.refuse(sentence("has the brightness ",
                             *darkest,
                             " everywhere, so it shows no interface. "
                             "Transparent pixels count as black."));
      if (!given)
        return otsu_threshold(values);
      if (!(*given >= *darkest && *given < *brightest))
        throw InputError(
          "Interface/Threshold",
          sentence("The threshold ",
                   *given,
                   " leaves one side empty: the values in '",
                   file.path,
                   "' run from ",
                   *darkest,
                   " to ",
                   *brightest,
                   ". Choose one between them, or leave it empty for Otsu's."));
      return *given;
    }

    VoxelSpline segmented_level_set(const GeometryFile       &file,
                                    GreyImage                 image,
                                    const double              threshold,
                                    std::vector<std::string> &warnings)
    {
      // Smoothing holds four fields, the signs and the crossings at once.
      file.require_memory(20. * static_cast<double>(image.grid.size()));
      VoxelSigns signs(image.values.size());
      for (std::size_t i = 0; i < signs.size(); ++i)
        signs[i] = image.values[i] > threshold ? -1 : 1;
      image.values = VoxelValues();

      SmoothedImage smoothed =
        smooth_segmented_image({image.grid, std::move(signs)});
      if (smoothed.thin_share > 0.02)
        warnings.push_back(
          sentence(std::round(100 * smoothed.thin_share),
                   "% of the image's voxels at the interface are in features "
                   "one voxel thick. They are kept, "
                   "but their shape and contacts are uncertain. Use a finer "
                   "image if they matter."));
      if (std::abs(smoothed.volume_change) > 0.01)
        warnings.push_back(sentence(
          "Smoothing the image changed the volume of the rarer phase by ",
          std::round(100 * std::abs(smoothed.volume_change)),
          "%. Use a finer image."));
      return std::move(smoothed.level_set);
    }

    VoxelSpline grey_level_set(GreyImage                 image,
                               const double              threshold,
                               std::vector<std::string> &notes)
    {
      center_on_threshold(image.values, threshold);
      if (smooth_grey_image(image.grid, image.values))
        notes.emplace_back(
          "The image's edges are sharp, so ripples of up to about "
          "0.15 voxel in its contour are smoothed.");
      return {image.grid, std::move(image.values)};
    }
  } // namespace

  bool is_image_file(const std::string &path)
  {
    const std::string extension = lower_case_extension(path);
    return extension == ".tif" || extension == ".tiff" || extension == ".png";
  }

  template <int dim>
  ImageInterface<dim> read_image(const std::string  &path,
                                 const ImageOptions &options)
  {
    const auto         voxel_size = checked_voxel_size<dim>(options.voxel_size);
    const GeometryFile file("Interface/File", path);
    GreyImage          image = read_grey_image(file);
    check_dimension(file, image.grid, dim);

    ImageInterface<dim> result;
    const double        threshold =
      choose_threshold(file, image.values, options.threshold);
    result.threshold = threshold;
    result.smallest_voxel =
      *std::min_element(voxel_size.begin(), voxel_size.end());
    result.volume_fraction =
      static_cast<double>(
        std::count_if(image.values.begin(),
                      image.values.end(),
                      [&](const float value) { return value > threshold; })) /
      static_cast<double>(image.values.size());
    for (unsigned int axis = 0; axis < dim; ++axis)
      {
        result.upper_corner[axis] =
          static_cast<double>(image.grid.extent[axis]) * voxel_size[axis];
        image.grid.periodic[axis] =
          options.periodic[axis] &&
          continues_across_faces(image, threshold, axis);
      }
    result.notes.push_back(sentence("Image of ",
                                    extent_text(image.grid),
                                    ": threshold ",
                                    threshold,
                                    options.threshold ? "" : " (Otsu's)",
                                    ", volume fraction ",
                                    std::setprecision(4),
                                    result.volume_fraction,
                                    " inside (brighter)."));

    if (image.inverted)
      result.notes.emplace_back("The image stores white as zero, so its low "
                                "samples are the bright ones.");

    const bool segmented = is_segmented(image);
    if (segmented)
      result.notes.emplace_back("The image is segmented, so its staircase is "
                                "smoothed at constant volume.");
    result.level_set = std::make_shared<ImageLevelSet<dim>>(
      segmented ? segmented_level_set(
                    file, std::move(image), threshold, result.warnings) :
                  grey_level_set(std::move(image), threshold, result.notes),
      voxel_size);
    return result;
  }

  template ImageInterface<1> read_image<1>(const std::string &,
                                           const ImageOptions &);
  template ImageInterface<2> read_image<2>(const std::string &,
                                           const ImageOptions &);
  template ImageInterface<3> read_image<3>(const std::string &,
                                           const ImageOptions &);
} // namespace Interflux::internal
