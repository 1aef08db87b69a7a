#include <interflux/internal/import/solids/facet_faces.h>
#include <interflux/internal/import/solids/facet_repair.h>
#include <interflux/internal/import/solids/facet_shells.h>
#include <interflux/internal/import/solids/solid_source.h>

namespace Interflux::internal
{
  namespace
  {
    class FacetSource : public SolidSource
    {
    public:
      FacetSource(const GeometryFile &file,
                  const Triangles    *triangles,
                  const bool          allows_sheets)
      {
        const FacetFile original = triangles != nullptr ?
                                     take_facets(file, *triangles) :
                                     read_facets(file, warnings);
        whole.mesh               = static_cast<const SurfaceMesh &>(original);
        close_surface(file, whole.mesh, warnings, allows_sheets);
        const FacetShells found(whole.mesh, original);
        whole.shells = found.shells;
        whole.bodies = bodies = found.bodies;
        find_faces(found.shell_of, whole);

        // Beyond this, single precision is coarser than 1e-4 of the size.
        if (const AlignedBox box = whole.mesh.bounds();
            length(box.lower) > 1000 * box.diagonal())
          warnings.push_back("The surface in '" + file.path +
                             "' lies far from the origin for its size, so its "
                             "coordinates have few digits left for its shape. "
                             "Move it to the origin before exporting it.");
        if (found.doubtful_contact)
          warnings.push_back("In '" + file.path +
                             "', a shell within a body touches another near " +
                             point_text(*found.doubtful_contact) +
                             ". It is taken as a cavity. If it is a body, "
                             "unite them in a CAD program.");
      }

      SolidModel model(const std::set<unsigned int> &chosen,
                       const double                  scale) const override
      {
        SolidModel result = whole;
        result.mesh.facets.clear();
        result.facets.clear();
        for (unsigned int f = 0; f < whole.facets.size(); ++f)
          if (chosen.count(whole.shells[whole.face_of(f).shell].body) > 0)
            {
              result.mesh.facets.push_back(whole.mesh.facets[f]);
              result.facets.emplace_back(whole.facets[f]).sagitta *= scale;
            }

        for (Coordinates &vertex : result.mesh.vertices)
          vertex = scaled(scale, vertex);
        for (SolidModel::Face &face : result.faces)
          {
            face.tolerance *= scale;
            if (face.plane)
              face.plane->offset *= scale;
          }
        result.faceting_width *= scale;
        return result;
      }

    private:
      SolidModel whole;
    };
  } // namespace

  std::unique_ptr<SolidSource> read_facet_source(const GeometryFile &file,
                                                 const Triangles    *triangles,
                                                 const bool allows_sheets)
  {
    return std::make_unique<FacetSource>(file, triangles, allows_sheets);
  }
} // namespace Interflux::internal
