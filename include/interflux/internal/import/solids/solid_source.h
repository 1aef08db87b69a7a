#ifndef interflux_internal_import_solids_solid_source_h
#define interflux_internal_import_solids_solid_source_h

#include <interflux/internal/geometry/solids/solid_model.h>
#include <interflux/internal/import/geometry_file.h>
#include <interflux/problem/arrays.h>

#include <set>

namespace Interflux::internal
{
  /// The bodies in a file of one format.
  class SolidSource
  {
  public:
    virtual ~SolidSource() = default;

    /// The boundary of the bodies with the @p chosen places in `bodies`, with
    /// the file's coordinates times @p scale. Throws InputError.
    virtual SolidModel model(const std::set<unsigned int> &chosen,
                             double                        scale) const = 0;

    std::vector<SolidModel::Body> bodies;

    /// The unit of the file's coordinates, if it records one.
    struct Unit
    {
      std::string name; ///< Such as `millimetres`.
      double      metres = 1;
    };
    std::optional<Unit> unit;

    /// Sentences about what may spoil the result.
    std::vector<std::string> warnings;
  };

  /// Read an STL or OBJ file, or else the @p triangles that it stands for.
  /// Normals are ignored. See close_surface() for @p allows_sheets.
  std::unique_ptr<SolidSource> read_facet_source(const GeometryFile &file,
                                                 const Triangles    *triangles,
                                                 bool allows_sheets);

  /// Read a STEP, IGES or BREP file. If the caller @p allows_sheets, one
  /// without a solid is read as the facets of its open faces.
  std::unique_ptr<SolidSource> read_cad_source(const GeometryFile &file,
                                               bool allows_sheets);
} // namespace Interflux::internal

#endif
