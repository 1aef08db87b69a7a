#ifndef interflux_internal_import_images_image_labels_h
#define interflux_internal_import_images_image_labels_h

#include <interflux/internal/import/images/image.h>
#include <interflux/internal/import/images/image_file.h>

namespace Interflux::internal
{
  /// The ImageRequest::classify that sorts samples as VoxelClasses describes.
  /// It keeps a reference to @p classes.
  std::function<float(double)>
  classifier(const std::string                          &path,
             const std::vector<std::vector<LabelRange>> &classes);

  /// The values of an @p image that was read with such a function.
  std::vector<std::uint8_t> classes_of(const GreyImage &image);

  /// What to tell the user about it.
  std::string labels_note(const GreyImage &image);
} // namespace Interflux::internal

#endif
