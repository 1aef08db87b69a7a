#include <BRepAdaptor_Curve.hxx>
#include <BRepBndLib.hxx>
#include <BRep_Tool.hxx>
#include <Bnd_Box.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Edge.hxx>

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

    /// A point at which two of the facets from the @p first on run along their
    /// common edge in the same direction.
    std::optional<Coordinates> clash_of_directions(const SurfaceMesh &mesh,
                                                   const std::size_t  first)
    {
      std::optional<Coordinates> clash;
      for_each_edge({mesh.facets.begin() + static_cast<std::ptrdiff_t>(first),
                     mesh.facets.end()},
                    [&](const EdgeUse *uses, const std::size_t count) {
                      if (count == 2 && uses[0].ascending == uses[1].ascending)
                        clash = mesh.vertices[uses->edge.first];
                    });
      return clash;
    }

    /// How far the edges of a @p solid lie from their faces. The readers accept
    /// any gap.
    double largest_gap(const TopoDS_Shape &solid)
    {
      double gap = 0;
      for (TopExp_Explorer face(solid, TopAbs_FACE); face.More(); face.Next())
        for (TopExp_Explorer next(face.Current(), TopAbs_EDGE); next.More();
             next.Next())
          if (const TopoDS_Edge &edge = TopoDS::Edge(next.Current());
              !BRep_Tool::Degenerated(edge))
            {
              const BRepAdaptor_Curve alone(edge),
                on_face(edge, TopoDS::Face(face.Current()));
              const auto at = [](const BRepAdaptor_Curve &curve,
                                 const double             share) {
                return curve.Value((1 - share) * curve.FirstParameter() +
                                   share * curve.LastParameter());
              };
              for (const double share : {0., 0.3, 0.7, 1.})
                if (const double distance =
                      at(alone, share).Distance(at(on_face, share));
                    !(distance <= gap))
                  gap = std::isnan(distance) ? AlignedBox::unbounded : distance;
            }
      return gap;
    }

    class CadSource : public SolidSource
    {
    public:
      CadSource(const GeometryFile &file, CadFile read)
        : file(file)
        , cad(std::move(read))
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
        with_open_cascade(file, [&](Message_ProgressIndicator &deadline) {
          for (const unsigned int body : chosen)
            {
              check_edges(body);
              const std::size_t first           = result.facets.size();
              result.shells.emplace_back().body = body;
              if (const auto hole = add_cad_facets(cad.solids[body].shape,
                                                   scale * cad.to_file_unit,
                                                   label,
                                                   deadline,
                                                   result))
                file.refuse(sentence("is damaged: solid ",
                                     body + 1,
                                     " is an open shell, or has a face that "
                                     "cannot be built, near ",
                                     point_text(scaled(1 / scale, *hole)),
                                     ". Repair it in a CAD program, or leave "
                                     "it out with Solids."));
              if (const auto clash = clash_of_directions(result.mesh, first))
                result.warnings.push_back(
                  sentence("In '",
                           file.path,
                           "', two faces of solid ",
                           body + 1,
                           " face opposite ways near ",
                           point_text(scaled(1 / scale, *clash)),
                           ". One may be trimmed on the wrong side of its "
                           "border. Check the volume and the pictures."));
            }
        });
        return result;
      }

    private:
      void check_edges(const unsigned int body) const
      {
        constexpr double largest_share = 0.01;
        Bnd_Box          box;
        BRepBndLib::Add(cad.solids[body].shape, box, false);
        if (box.IsVoid() || box.IsOpen() ||
            !(largest_gap(cad.solids[body].shape) <
              largest_share * std::sqrt(box.SquareExtent())))
          file.refuse(sentence("is damaged: the edges of solid ",
                               body + 1,
                               " do not lie on their faces. Repair it in a CAD "
                               "program, or leave it out with Solids."));
      }

      const GeometryFile         file;
      const CadFile              cad;
      TopTools_IndexedMapOfShape faces;
    };
  } // namespace

  std::unique_ptr<SolidSource> read_cad_source(const GeometryFile &file,
                                               const bool allows_sheets)
  {
    CadFile cad(file, allows_sheets);
    if (!cad.solids.empty())
      return std::make_unique<CadSource>(file, std::move(cad));

    Triangles triangles;
    with_open_cascade(file, [&](Message_ProgressIndicator &deadline) {
      for (const TopoDS_Shape &shell : cad.open_shells)
        if (!add_cad_triangles(shell, cad.to_file_unit, deadline, triangles))
          file.refuse("is damaged: one of its faces cannot be built. Repair it "
                      "in a CAD program.");
    });
    std::unique_ptr<SolidSource> source =
      read_facet_source(file, &triangles, true);
    source->unit = cad.unit;
    return source;
  }
} // namespace Interflux::internal
