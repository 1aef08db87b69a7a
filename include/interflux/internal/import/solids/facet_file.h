#ifndef interflux_internal_import_solids_facet_file_h
#define interflux_internal_import_solids_facet_file_h

#include <interflux/internal/geometry/solids/surface_mesh.h>
#include <interflux/internal/import/geometry_file.h>
#include <interflux/problem/arrays.h>

#include <map>

namespace Interflux::internal
{
  /// The triangles of an STL or OBJ file as they stand, at least one.
  struct FacetFile : SurfaceMesh
  {
    /// The names of its solids or objects, by their first facet.
    std::map<std::size_t, std::string> names;
  };

  /// Check some @p triangles in memory, for which @p file stands.
  FacetFile take_facets(const GeometryFile &file, const Triangles &triangles);

  /// Signs of damage go to @p warnings.
  FacetFile read_facets(const GeometryFile       &file,
                        std::vector<std::string> &warnings);
} // namespace Interflux::internal

#endif
