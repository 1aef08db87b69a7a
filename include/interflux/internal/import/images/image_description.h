#ifndef interflux_internal_import_images_image_description_h
#define interflux_internal_import_images_image_description_h

#include <interflux/internal/import/images/image_file.h>

namespace Interflux::internal
{
  /**
   * What the description on a TIFF file's first page says about its pages. TIFF
   * itself knows only a list of pages. ImageJ, OME-TIFF and tifffile each add a
   * text that arranges them into slices, channels and times.
   */
  struct StackDescription
  {
    /// The convention that the text follows.
    enum class Writer
    {
      unknown,
      imagej,
      ome,
      tifffile
    };

    /// A direction in which pages follow each other.
    struct Axis
    {
      /// `Z` for slices, `C` for channels, `T` for times, `?` if not stated.
      char        name;
      std::size_t size; ///< At least 2.
    };

    Writer            writer = Writer::unknown; ///< Who wrote the text.
    std::vector<Axis> axes; ///< The one that varies fastest comes first.
    /**
     * The page of each plane, if they are not simply in order. A plane that is
     * in another file has a number beyond the last page.
     */
    std::vector<std::size_t> pages;
    /// If the pages are not pictures with the axes y and x: all axes of the
    /// array that their pixels make up, the fastest first. These may be called
    /// `X` and `Y` too.
    std::vector<Axis> array_axes;
    /// Whether another file of a set has the description.
    bool                       is_elsewhere = false;
    std::optional<Calibration> calibration;
    /// The number of separate images. Only the first is described.
    std::size_t n_images = 1;
    /// Whether pages have been left out, as in ImageJ's large stacks.
    bool may_lack_pages = false;
    /// In ImageJ's convention x and y are left to the resolution tags.
    VoxelSpacing spacing;
    /// The units of those tags along x and y, as multiples of `spacing.unit`.
    std::array<double, 2> resolution_units = {1, 1};

    /// The product of the axes' sizes.
    std::size_t n_planes() const;
  };

  /**
   * Interpret the description @p text of a TIFF file whose pages have
   * @p page_samples samples in all, @p pixel_samples of them in each pixel.
   */
  StackDescription read_stack_description(const GeometryFile &file,
                                          const std::string  &text,
                                          std::size_t         page_samples,
                                          unsigned int        pixel_samples);
} // namespace Interflux::internal

#endif
