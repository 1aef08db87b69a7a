#ifndef interflux_internal_geometry_surface_h
#define interflux_internal_geometry_surface_h

#include <interflux/problem/problem.h>

#include <string>
#include <vector>

namespace Interflux::internal
{
  /// How to turn a surface into an interface.
  struct SurfaceOptions
  {
    /// The parameter that names the file, for errors.
    std::string key = "Interface/File";
    /// The factor for all coordinates, such as 0.001 for millimetres.
    double scale = 1;
  };

  /// A closed surface as an interface.
  template <int dim>
  struct SurfaceInterface
  {
    /// The signed distance, approximate far from the surface. Values only.
    FunctionPointer<dim> level_set;

    dealii::Point<dim> lower_corner; ///< Of a box with a margin round it.
    dealii::Point<dim> upper_corner; ///< Likewise.

    double area   = 0; ///< Of the facets.
    double volume = 0; ///< Enclosed by them.
    /**
     * For Settings::smallest_feature: smaller cells would resolve the edges
     * between facets rather than the shape that the facets stand for.
     */
    double smallest_feature = 0;

    /// Sentences for the user, which state what was read.
    std::vector<std::string> notes;
    /// Sentences about what may spoil the result.
    std::vector<std::string> warnings;
  };

  /// Whether the name ends in .stl or .obj, in any letter case.
  bool is_surface_file(const std::string &path);

  /**
   * Read an STL or OBJ file, in the file's own units and axes. Normals are
   * ignored: a point is inside if an odd number of shells enclose it. Does not
   * communicate.
   *
   * @throws InputError with the key in @p options, or `Dimension` unless
   * `dim` is 3.
   */
  template <int dim>
  SurfaceInterface<dim> read_surface(const std::string    &path,
                                     const SurfaceOptions &options = {});
} // namespace Interflux::internal

#endif
