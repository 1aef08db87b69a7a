#ifndef interflux_internal_studies_setup_regions_h
#define interflux_internal_studies_setup_regions_h

#include <interflux/internal/import/images/image.h>
#include <interflux/internal/import/meshes/gmsh.h>
#include <interflux/internal/studies/setup/parts.h>

namespace Interflux::internal
{
  /// What the geometry files of a problem say besides its regions.
  template <int dim>
  struct GeometryFiles
  {
    /// The box to take if the case gives none. Empty without a file.
    std::optional<dealii::BoundingBox<dim>> extent;
    /// The voxels along x, y and z that fill that box. Zero without an image.
    std::array<std::size_t, 3> n_voxels       = {};
    double                     smallest_voxel = 0; ///< Zero without an image.
    std::vector<std::string>   notes, warnings;    ///< Of the image.
  };

  /// Fill in the level sets that are formulas, and the surfaces. Throws
  /// InputError unless each material has one kind of region.
  template <int dim>
  void add_region_formulas(const Case &given, Problem<dim> &problem);

  /// Fill in those that come from images and from the @p parts. Does not
  /// communicate.
  template <int dim>
  GeometryFiles<dim>
  add_region_files(const Case &given, PartFiles &parts, Problem<dim> &problem);

  /// Fill in the regions that are groups of the @p mesh.
  template <int dim>
  void add_region_groups(const Case       &given,
                         const GmshDomain &mesh,
                         Problem<dim>     &problem);

  /// The labels of each material that has some, in order.
  std::vector<std::vector<LabelRange>> labels_of(const Case &given);

  /// How to read the case's image.
  ImageOptions image_options_of(const Case &given);
} // namespace Interflux::internal

#endif
