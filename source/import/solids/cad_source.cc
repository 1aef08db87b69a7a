#include <interflux/internal/import/solids/cad_facets.h>
#include <interflux/internal/import/solids/cad_file.h>

#include <TopExp.hxx>
#include <TopTools_IndexedMapOfShape.hxx>

namespace Interflux::internal
{
  namespace
  {
    /// A curved face takes about a millisecond and 100 kB.
    constexpr int most_faces = 100000;

    class CadSource : public SolidSource
    {
    public:
      explicit CadSource(const GeometryFile &file)
        : file(file)
        , cad(file)
      {
        unit     = cad.unit;
        warnings = cad.warnings;
        for (const CadFile::NamedSolid &solid : cad.solids)
          {
            bodies.push_back(
              {static_cast<unsigned int>(bodies.size() + 1), solid.names});
            TopExp::MapShapes(solid.shape, TopAbs_FACE, faces);
          }
        if (faces.Extent() > most_faces)
          file.refuse(
            sentence("has ",
                     faces.Extent(),
                     " faces; the limit is ",
                     most_faces,
                     ". Export only the solids that the problem needs."));
      }

      SolidModel model(const std::set<unsigned int> &chosen,
                       const double                  scale) const override
      {
        const auto label = [&](const TopoDS_Face &shape,
                               SolidModel::Face  &face) {
          face.number = faces.FindIndex(shape);
          if (const auto name = cad.item_names.find(shape.TShape().get());
              name != cad.item_names.end())
            face.name = name->second;
        };

        SolidModel result;
        result.bodies = bodies;
        with_open_cascade(file, [&] {
          for (const unsigned int body : chosen)
            {
              result.shells.emplace_back().body = body;
              if (const auto hole = add_cad_facets(cad.solids[body].shape,
                                                   scale * cad.to_file_unit,
                                                   label,
                                                   result))
                file.refuse(sentence("is damaged: solid ",
                                     body + 1,
                                     " is an open shell, or has a face that "
                                     "cannot be built, near ",
                                     point_text(scaled(1 / scale, *hole)),
                                     ". Repair it in a CAD program, or leave "
                                     "it out with Solids."));
            }
        });
        return result;
      }

    private:
      const GeometryFile         file;
      const CadFile              cad;
      TopTools_IndexedMapOfShape faces;
    };
  } // namespace

  std::unique_ptr<SolidSource> read_cad_source(const GeometryFile &file)
  {
    return std::make_unique<CadSource>(file);
  }
} // namespace Interflux::internal
