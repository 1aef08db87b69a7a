#include <interflux/internal/import/images/image_extent.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    using Size = std::array<double, 3>;

    const char *const key = "Interface/Voxel size";

    Size given_size(const std::vector<double> &given, const unsigned int dim)
    {
      if (given.size() != 1 && given.size() != dim)
        throw InputError(
          key,
          sentence("There are ",
                   given.size(),
                   " numbers for ",
                   dim,
                   " directions. Give one, or one per direction."));
      Size size = {1, 1, 1};
      for (unsigned int axis = 0; axis < dim; ++axis)
        {
          size[axis] = given[given.size() == 1 ? 0 : axis];
          if (!std::isfinite(size[axis]) || size[axis] <= 0)
            throw InputError(key,
                             sentence("A voxel's size must be positive, not ",
                                      size[axis],
                                      "."));
        }
      return size;
    }

    std::string size_text(const Size &size, const unsigned int dim)
    {
      std::string text = sentence(size[0]);
      for (unsigned int axis = 1; axis < dim; ++axis)
        text += size[axis] > 0 ? sentence(" x ", size[axis]) : "";
      return text;
    }

    Size size_in_metres(const std::string &path,
                        const unsigned int dim,
                        GreyImage         &image)
    {
      const VoxelSpacing &spacing = image.spacing;
      Size                size    = {1, 1, 1};
      for (unsigned int axis = 0; axis < dim; ++axis)
        {
          size[axis] = spacing.lengths[axis] * spacing.unit;
          if (!std::isnormal(size[axis]))
            throw InputError(
              key,
              sentence("The image '",
                       path,
                       "' does not record ",
                       spacing.lengths[axis] > 0 ?
                         "a known unit of length" :
                         sentence("its spacing along ", "xyz"[axis]),
                       ". Give the voxel's size as numbers."));
        }
      image.notes.push_back("The image's voxels measure " +
                            size_text(size, dim) + " m.");
      if (spacing.is_for_printing)
        image.warn("The voxel size of '" + path +
                   "' comes from its dots per inch, which programs often set "
                   "without knowing the specimen. Check that it is " +
                   size_text(size, dim) + " m.");
      return size;
    }

    /// The recorded lengths over that along x, and zero where one is missing.
    Size proportions(const VoxelSpacing &spacing, const unsigned int dim)
    {
      Size ratios = {1, 0, 0};
      for (unsigned int axis = 1; axis < dim; ++axis)
        if (const double ratio = spacing.lengths[axis] / spacing.lengths[0];
            std::isnormal(ratio))
          // Resolutions are stored as fractions or in single precision.
          ratios[axis] = std::abs(ratio - 1) < 1e-4 ? 1 : ratio;
      return ratios;
    }
  } // namespace

  void check_image_dimension(const std::string &path,
                             const VoxelGrid   &grid,
                             const unsigned int dim)
  {
    const bool is_stack = grid.extent[2] > 1;
    if (dim == (is_stack ? 3 : 2) ||
        (dim == 1 && grid.size() == grid.extent[0]))
      return;
    throw InputError(
      "Dimension",
      sentence("The image '",
               path,
               "' is a ",
               is_stack ? "stack" : "picture",
               " of ",
               extent_text(grid),
               ", but Dimension is ",
               dim,
               ". ",
               !is_stack ?
                 "Set Dimension = 2 for that one picture. For a volume, "
                 "name a stack of grey pages or the folder of its slices." :
               grid.extent[0] <= 4 ?
                 "If its last axis holds colours, save one of them. "
                 "For a volume, set Dimension = 3." :
                 "Set Dimension = 3."));
  }

  Size choose_voxel_size(const std::string  &path,
                         const ImageRequest &request,
                         GreyImage          &image)
  {
    const unsigned int dim                 = request.dim;
    const Size         recorded            = proportions(image.spacing, dim);
    constexpr double   greatest_proportion = 100;
    if (request.options.voxel_size.empty() &&
        std::any_of(recorded.begin(), recorded.end(), [](const double ratio) {
          return ratio > 0 && std::max(ratio, 1 / ratio) > greatest_proportion;
        }))
      image.warn(
        "The image '" + path + "' records voxels in the unlikely proportions " +
        size_text(recorded, dim) +
        ". Its resolution and its spacing may be in different units. Set " +
        key + " to confirm or change them.");
    if (request.options.voxel_size_from_file)
      return size_in_metres(path, dim, image);
    if (!request.options.voxel_size.empty())
      {
        const Size size = given_size(request.options.voxel_size, dim);
        // Programs that know no size write a resolution of one, without a unit.
        const bool is_calibrated =
          image.spacing.unit > 0 || image.spacing.lengths[0] != 1 ||
          image.spacing.lengths[1] != 1 || image.spacing.lengths[2] > 0;
        for (unsigned int axis = 1; axis < dim && is_calibrated; ++axis)
          if (recorded[axis] > 0 &&
              std::abs(size[axis] / size[0] / recorded[axis] - 1) > 0.01)
            image.warn("The image '" + path +
                       "' records voxels in the proportions " +
                       size_text(recorded, dim) + ", but " + key +
                       " makes them " + size_text(size, dim) +
                       ", which is used. Remove that key to follow the file.");
        return size;
      }

    Size size = {1, 1, 1};
    for (unsigned int axis = 1; axis < dim; ++axis)
      if (recorded[axis] > 0)
        size[axis] = recorded[axis];
    if (size != Size{1, 1, 1})
      image.notes.push_back("The image records voxels in the proportions " +
                            size_text(size, dim) + ", which are used.");
    if (dim == 3 && image.spacing.lengths[2] > 0 &&
        image.spacing.lengths[0] == 0)
      image.warn("The image '" + path +
                 "' records the distance between its slices but not the size "
                 "of its pixels, so its voxels are taken to be cubes. Set " +
                 key + " to confirm or change that.");
    // ImageJ leaves out a spacing of one unit, and so do scripts that know
    // none.
    if (dim == 3 && recorded[2] == 0 && image.spacing.unit > 0 &&
        image.spacing.lengths[0] > 0 && image.spacing.lengths[0] != 1 &&
        !image.spacing.is_for_printing)
      image.warn(
        "The image '" + path +
        "' records the size of its pixels but not the distance between "
        "its slices, which is taken to be a pixel's width. Set " +
        key + " to confirm or change that.");
    return size;
  }
} // namespace Interflux::internal
