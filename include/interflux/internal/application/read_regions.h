#ifndef interflux_internal_application_read_regions_h
#define interflux_internal_application_read_regions_h

#include <interflux/internal/application/parameters.h>
#include <interflux/internal/application/read_parts.h>
#include <interflux/internal/geometry/gmsh.h>
#include <interflux/internal/geometry/image.h>
#include <interflux/problem/problem.h>

namespace Interflux::internal
{
  /// What the geometry files of a problem say besides its regions.
  template <int dim>
  struct GeometryFiles
  {
    /// The box to take if the parameters give none. Empty without a file.
    std::optional<dealii::BoundingBox<dim>> extent;
    double                   smallest_voxel = 0; ///< Zero without an image.
    std::vector<std::string> notes, warnings;    ///< Of the image.
  };

  /// Declare the keys of subsection Interface that say where `inside` lies.
  void declare_interface_region(Declarer &declare);

  /// Declare the keys of a subsection Material that say where it lies.
  void declare_material_region(Declarer &declare);

  /// Whether any region comes from a file or from groups of cells.
  bool has_geometry_files(const Parameters &parameters);

  /// Whether subsection Interface gives the material `inside` a region.
  bool has_inside(const Parameters &parameters);

  /// Fill in the level sets that are formulas. Throws InputError unless each
  /// material has one kind of region.
  template <int dim>
  void read_region_formulas(const Parameters &parameters,
                            Problem<dim>     &problem);

  /// Fill in those that come from images and from the @p parts. Does not
  /// communicate.
  template <int dim>
  GeometryFiles<dim> read_region_files(Parameters                &parameters,
                                       const std::array<bool, 3> &periodic,
                                       PartFiles                 &parts,
                                       Problem<dim>              &problem);

  /// Fill in the regions that are groups of the @p mesh.
  template <int dim>
  void read_region_groups(const Parameters &parameters,
                          const GmshDomain &mesh,
                          Problem<dim>     &problem);

  /// The Labels of each material that has some, in order.
  std::vector<std::vector<LabelRange>>
  read_labels(const Parameters &parameters);

  /// The keys of subsection Interface that say how to read an image.
  ImageOptions read_image_options(const Parameters          &parameters,
                                  const std::array<bool, 3> &periodic);
} // namespace Interflux::internal

#endif
