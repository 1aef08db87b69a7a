#ifndef interflux_internal_import_images_image_slice_names_h
#define interflux_internal_import_images_image_slice_names_h

#include <string>
#include <vector>

namespace Interflux::internal
{
  /// The slices in a folder, and what is to be said about the choice and the
  /// order.
  struct SliceNames
  {
    std::vector<std::string> files; ///< In the order of z.
    std::vector<std::string> notes, warnings;
  };

  /**
   * Order the pictures in a @p folder by the numbers in their names. These are
   * counters, as in `s-9` and `s-10`, or coordinates with a sign and a decimal
   * point, as in `z_-0.25`, if only those are evenly spaced. Single pictures
   * with other names, such as a scanner's preview, are left out.
   */
  SliceNames list_slices(const std::string &folder);
} // namespace Interflux::internal

#endif
