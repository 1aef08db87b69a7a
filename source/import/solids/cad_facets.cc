#include <ShapeBuild_ReShape.hxx>
#include <ShapeUpgrade_ShapeDivideClosed.hxx>
#include <TopoDS_Vertex.hxx>
#include <interflux/internal/import/solids/cad_facets.h>
#include <interflux/internal/import/solids/cad_surface.h>
#include <interflux/internal/import/solids/facet_repair.h>

#include <BRepAdaptor_Curve.hxx>
#include <BRepBndLib.hxx>
#include <BRepMesh_IncrementalMesh.hxx>
#include <BRepTools.hxx>
#include <BRep_Tool.hxx>
#include <Bnd_Box.hxx>
#include <IMeshTools_Parameters.hxx>
#include <Poly_PolygonOnTriangulation.hxx>
#include <Poly_Triangulation.hxx>
#include <TopExp.hxx>
#include <TopExp_Explorer.hxx>
#include <TopTools_IndexedMapOfShape.hxx>
#include <TopoDS.hxx>

namespace Interflux::internal
{
  namespace
  {
    /// The facets' greatest distance from a face, over the solid's diagonal,
    /// and OpenCASCADE's bound on their angles. Once the corners have been
    /// moved, these leave errors of a few 1e-5 in volumes and areas.
    constexpr double facet_deflection = 1.5e-4, facet_angle = 0.3;

    /// Exporters write at least nine digits, and model to about 1e-7.
    constexpr double cad_precision = 2e-7;

    /// Whether a face has so many holes that the default triangulation, whose
    /// time grows with their square, takes seconds.
    bool has_perforated_face(const TopoDS_Shape &solid)
    {
      constexpr int many_holes = 200;
      for (TopExp_Explorer face(solid, TopAbs_FACE); face.More(); face.Next())
        if (face.Current().NbChildren() > many_holes)
          return true;
      return false;
    }

    class SolidFaceter
    {
    public:
      SolidFaceter(const TopoDS_Shape &solid,
                   const double        scale,
                   const double        diagonal,
                   SolidModel         &model)
        : scale(scale)
        , diagonal(diagonal)
        , model(model)
        , mesh(model.mesh)
        , first_vertex(mesh.vertices.size())
      {
        TopExp::MapShapes(solid, TopAbs_VERTEX, corners);
        TopExp::MapShapes(solid, TopAbs_EDGE, edges);
        edge_vertices.resize(edges.Extent());
        for (int k = 1; k <= corners.Extent(); ++k)
          add_vertex(BRep_Tool::Pnt(TopoDS::Vertex(corners(k))));
      }

      /// Add the facets of a face that has been triangulated, as those of the
      /// model's last face.
      void add_face(const TopoDS_Face &shape)
      {
        TopLoc_Location place;
        const Handle(Poly_Triangulation) triangulation =
          BRep_Tool::Triangulation(shape, place);
        if (triangulation.IsNull())
          return;
        FaceNodes nodes{
          triangulation,
          place,
          std::vector<unsigned int>(triangulation->NbNodes() + 1, no_vertex)};
        for (TopExp_Explorer edge(shape, TopAbs_EDGE); edge.More(); edge.Next())
          join_edge(TopoDS::Edge(edge.Current()), nodes);

        const std::size_t first_inner = mesh.vertices.size(),
                          first_facet = mesh.facets.size();
        for (int n = 1; n <= triangulation->NbNodes(); ++n)
          if (nodes.vertices[n] == no_vertex)
            nodes.vertices[n] = add_vertex(nodes.point(n));

        std::vector<std::array<ExactSurface::Parameters, 3>> parameters;
        for (int t = 1; t <= triangulation->NbTriangles(); ++t)
          {
            std::array<int, 3> n{};
            triangulation->Triangle(t).Get(n[0], n[1], n[2]);
            if (shape.Orientation() == TopAbs_REVERSED)
              std::swap(n[0], n[1]);
            const SurfaceMesh::Facet facet = {
              nodes.vertices[n[0]], nodes.vertices[n[1]], nodes.vertices[n[2]]};
            if (facet[0] == facet[1] || facet[1] == facet[2] ||
                facet[2] == facet[0])
              continue;
            mesh.facets.push_back(facet);
            model.facets.emplace_back().face = model.faces.size() - 1;
            auto &at                         = parameters.emplace_back();
            for (unsigned int c = 0; c < 3; ++c)
              at[c] = {triangulation->UVNode(n[c]).X(),
                       triangulation->UVNode(n[c]).Y()};
          }

        if (model.faces.back().plane)
          finish_flat_face(first_facet);
        else
          finish_curved_face(first_facet, first_inner, parameters);
      }

    private:
      static constexpr unsigned int no_vertex = -1;

      /// The nodes of a face's triangulation, which count from 1, and the
      /// mesh's vertex for each.
      struct FaceNodes
      {
        gp_Pnt point(const int n) const
        {
          return triangulation->Node(n).Transformed(place.Transformation());
        }

        Handle(Poly_Triangulation) triangulation;
        TopLoc_Location           place;
        std::vector<unsigned int> vertices;
      };

      unsigned int add_vertex(const gp_Pnt &point)
      {
        mesh.vertices.push_back(scaled(scale, from_cad(point.XYZ())));
        return mesh.vertices.size() - 1;
      }

      /// Give the nodes along an edge the vertices that its other face has
      /// there.
      void join_edge(const TopoDS_Edge &edge, FaceNodes &nodes)
      {
        const auto &polygon = BRep_Tool::PolygonOnTriangulation(
          edge, nodes.triangulation, nodes.place);
        const TopoDS_Vertex first = TopExp::FirstVertex(edge),
                            last  = TopExp::LastVertex(edge);
        if (polygon.IsNull() || first.IsNull() || last.IsNull())
          return;
        const auto count = static_cast<std::size_t>(polygon->NbNodes());
        std::vector<unsigned int> &vertices =
          edge_vertices[edges.FindIndex(edge) - 1];
        if (vertices.empty())
          {
            vertices.assign(count, first_vertex + corners.FindIndex(first) - 1);
            vertices.back() = first_vertex + corners.FindIndex(last) - 1;
            if (!BRep_Tool::Degenerated(edge))
              {
                for (int k = 2; k < polygon->NbNodes(); ++k)
                  vertices[k - 1] = add_vertex(nodes.point(polygon->Node(k)));
                balance_edge(edge, *polygon, vertices);
              }
          }
        for (std::size_t k = 0; k < count && count == vertices.size(); ++k)
          nodes.vertices[polygon->Node(static_cast<int>(k) + 1)] = vertices[k];
      }

      /// Move the inner vertices of an edge so that its chords sweep the areas
      /// between them and the curve. Such an area is 2/3 of chord times
      /// sagitta.
      void balance_edge(const TopoDS_Edge                 &edge,
                        const Poly_PolygonOnTriangulation &polygon,
                        const std::vector<unsigned int>   &vertices)
      {
        const std::size_t count = vertices.size();
        if (count < 3 || !polygon.HasParameters())
          return;
        const BRepAdaptor_Curve  curve(edge);
        std::vector<Coordinates> areas(count);
        std::vector<double>      widths(count);
        for (std::size_t k = 0; k + 1 < count; ++k)
          {
            const double from = polygon.Parameter(static_cast<int>(k) + 1),
                         to   = polygon.Parameter(static_cast<int>(k) + 2);
            const auto at     = [&](const double t) {
              return scaled(scale, from_cad(curve.Value(t).XYZ()));
            };
            const Coordinates chord = difference(at(to), at(from)),
                              along = normalized(chord),
                              offset =
                                difference(at((from + to) / 2), at(from)),
                              sagitta =
                                moved(offset, -dot(offset, along), along);
            // The ends stay, so the first and the last chord have one vertex to
            // move.
            const double share = k == 0 || k + 2 == count ? 1 : 0.5;
            for (const std::size_t end : {k, k + 1})
              {
                areas[end] =
                  moved(areas[end], share * 2 / 3 * length(chord), sagitta);
                widths[end] += length(chord) / 2;
              }
          }
        for (std::size_t k = 1; k + 1 < count; ++k)
          if (widths[k] > 0)
            mesh.vertices[vertices[k]] =
              moved(mesh.vertices[vertices[k]], 1 / widths[k], areas[k]);
      }

      void finish_flat_face(const std::size_t first_facet)
      {
        // The edges of a file may miss their faces by more than its digits do.
        SolidModel::Face &face   = model.faces.back();
        double            facing = 0;
        for (unsigned int f = first_facet; f < mesh.facets.size(); ++f)
          {
            facing += dot(face.plane->normal, area_vector(mesh.corners(f)));
            for (const Coordinates &corner : mesh.corners(f))
              face.tolerance = std::max(
                face.tolerance, 2 * std::abs(face.plane->height(corner)));
          }
        if (facing < 0)
          face.plane =
            Plane{scaled(-1, face.plane->normal), -face.plane->offset};
        for (std::size_t f = first_facet; f < mesh.facets.size(); ++f)
          model.facets[f].normals.fill(face.plane->normal);
      }

      void finish_curved_face(
        const std::size_t                                           first_facet,
        const std::size_t                                           first_inner,
        const std::vector<std::array<ExactSurface::Parameters, 3>> &parameters)
      {
        // The heights of each facet's corners and of its edges' midpoints over
        // the surface.
        std::vector<std::array<double, 3>> at_corners(parameters.size()),
          at_middles(parameters.size());
        for (std::size_t k = 0; k < parameters.size(); ++k)
          {
            const Triangle triangle =
              mesh.corners(static_cast<unsigned int>(first_facet + k));
            const Coordinates      normal = normalized(area_vector(triangle));
            SolidModel::FacetData &data   = model.facets[first_facet + k];
            for (unsigned int c = 0; c < 3; ++c)
              {
                const ExactSurface::Parameters &from = parameters[k][c],
                                               &to = parameters[k][(c + 1) % 3];
                data.parameters  = {data.parameters[0] + from[0] / 3,
                                    data.parameters[1] + from[1] / 3};
                const Plane here = tangent_plane(triangle[c], from, normal);
                data.normals[c]  = here.normal;
                at_corners[k][c] = here.height(triangle[c]);
                const Coordinates middle =
                  between(triangle[c], triangle[(c + 1) % 3], 0.5);
                at_middles[k][c] =
                  tangent_plane(middle,
                                {(from[0] + to[0]) / 2, (from[1] + to[1]) / 2},
                                normal)
                    .height(middle);
              }
          }

        const std::vector<double> lifts =
          balance_face(first_facet, first_inner, at_middles);
        for (std::size_t k = 0; k < parameters.size(); ++k)
          {
            const auto lift = [&](const unsigned int c) {
              const unsigned int vertex = mesh.facets[first_facet + k][c % 3];
              return vertex < first_inner ? 0 : lifts[vertex - first_inner];
            };
            double &sagitta = model.facets[first_facet + k].sagitta;
            for (unsigned int c = 0; c < 3; ++c)
              sagitta = std::max(
                {sagitta,
                 std::abs(at_corners[k][c] + lift(c)),
                 // The centre of a triangle lies a third farther off than its
                 // edges do.
                 4. / 3 *
                   std::abs(at_middles[k][c] + (lift(c) + lift(c + 1)) / 2)});
          }
      }

      /// The last face's tangent plane near a @p point of a facet, on the side
      /// of the facet's @p normal. Where there is none, the facet's own plane.
      Plane tangent_plane(const Coordinates              &point,
                          const ExactSurface::Parameters &start,
                          const Coordinates              &normal) const
      {
        const std::optional<Plane> plane =
          model.faces.back().surface->tangent_plane(point, start);
        const double cosine = plane ? dot(plane->normal, normal) : 0;
        if (std::abs(cosine) < 1e-3 ||
            std::abs(plane->height(point)) > 20 * facet_deflection * diagonal)
          return Plane::through(point, normal);
        return cosine > 0 ? *plane :
                            Plane{scaled(-1, plane->normal), -plane->offset};
      }

      /// Lift the inner vertices of the last face until no volume lies between
      /// it and its facets, whose edges' midpoints have the given @p heights.
      /// Returns the lifts.
      std::vector<double>
      balance_face(const std::size_t                         first_facet,
                   const std::size_t                         first_inner,
                   const std::vector<std::array<double, 3>> &heights)
      {
        const std::size_t        count = mesh.vertices.size() - first_inner;
        std::vector<double>      lifts(count), areas(count);
        std::vector<Coordinates> normals(count);
        double                   at_rim = 0, inner_area = 0, rim_area = 0;
        for (std::size_t k = 0; k < heights.size(); ++k)
          {
            const double area =
                           length(area_vector(mesh.corners(
                             static_cast<unsigned int>(first_facet + k)))) /
                           3,
                         volume =
                           -area *
                           (heights[k][0] + heights[k][1] + heights[k][2]) / 3;
            for (unsigned int c = 0; c < 3; ++c)
              if (const unsigned int vertex = mesh.facets[first_facet + k][c];
                  vertex < first_inner)
                {
                  at_rim += volume;
                  rim_area += area;
                }
              else
                {
                  lifts[vertex - first_inner] += volume;
                  areas[vertex - first_inner] += area;
                  normals[vertex - first_inner] =
                    model.facets[first_facet + k].normals[c];
                  inner_area += area;
                }
          }

        // The rim cannot move, so the inner vertices share its volume. A few of
        // them would have to move too far for that.
        const double shared = at_rim / std::max(inner_area, rim_area / 2);
        for (std::size_t v = 0; v < count; ++v)
          if (areas[v] > 0)
            {
              lifts[v] = lifts[v] / areas[v] + shared;
              mesh.vertices[first_inner + v] =
                moved(mesh.vertices[first_inner + v], lifts[v], normals[v]);
            }
        return lifts;
      }

      const double                           scale, diagonal;
      SolidModel                            &model;
      SurfaceMesh                           &mesh;
      const unsigned int                     first_vertex;
      TopTools_IndexedMapOfShape             corners, edges;
      std::vector<std::vector<unsigned int>> edge_vertices;
    };
  } // namespace

  std::optional<Coordinates> add_cad_facets(
    const TopoDS_Shape                                                 &solid,
    const double                                                        scale,
    const std::function<void(const TopoDS_Face &, SolidModel::Face &)> &label,
    Message_ProgressIndicator &deadline,
    SolidModel                &model)
  {
    Bnd_Box box;
    BRepBndLib::Add(solid, box, false);
    const double diagonal = std::sqrt(box.SquareExtent());

    // The triangulation of a face can fail where its coarse borders cross, or
    // where it closes on itself. The second try is finer, and halves such
    // faces.
    const std::size_t n_vertices = model.mesh.vertices.size(),
                      n_facets   = model.facets.size(),
                      n_faces    = model.faces.size();
    Coordinates hole{};
    for (const double fineness : {1., 0.5})
      {
        ShapeUpgrade_ShapeDivideClosed halves(solid);
        if (fineness < 1)
          halves.Perform();
        const TopoDS_Shape whole = fineness < 1 ? halves.Result() : solid;

        IMeshTools_Parameters parameters;
        parameters.Deflection = parameters.DeflectionInterior =
          fineness * facet_deflection * diagonal;
        parameters.Angle = parameters.AngleInterior =
          std::sqrt(fineness) * facet_angle;
        if (fineness == 1 && has_perforated_face(solid))
          parameters.MeshAlgo = IMeshTools_MeshAlgoType_Delabella;
        const BRepMesh_IncrementalMesh mesher(
          whole, parameters, deadline.Start());

        SolidFaceter faceter(whole, scale, scale * diagonal, model);
        for (TopExp_Explorer explorer(solid, TopAbs_FACE); explorer.More();
             explorer.Next())
          if (const TopoDS_Face &shape = TopoDS::Face(explorer.Current());
              shape.Orientation() != TopAbs_INTERNAL)
            {
              SolidModel::Face &face = model.faces.emplace_back();
              face.shell             = model.shells.size() - 1;
              face.tolerance         = cad_precision * scale * diagonal;
              label(shape, face);
              describe_surface(shape, scale, face);
              for (TopExp_Explorer part(fineness < 1 ?
                                          halves.GetContext()->Apply(shape) :
                                          TopoDS_Shape(shape),
                                        TopAbs_FACE);
                   part.More();
                   part.Next())
                faceter.add_face(TopoDS::Face(part.Current()));
            }

        const auto open = open_edges(
          {model.mesh.facets.begin() + n_facets, model.mesh.facets.end()});
        if (open.empty() && model.facets.size() > n_facets)
          return {};
        hole = open.empty() ? scaled(scale, from_cad(box.CornerMin().XYZ())) :
                              model.mesh.vertices[open[0].first];
        model.mesh.vertices.resize(n_vertices);
        model.mesh.facets.resize(n_facets);
        model.facets.resize(n_facets);
        model.faces.resize(n_faces);
        BRepTools::Clean(solid);
      }
    return hole;
  }

  bool add_cad_triangles(const TopoDS_Shape        &shell,
                         const double               scale,
                         Message_ProgressIndicator &deadline,
                         Triangles                 &triangles)
  {
    Bnd_Box box;
    BRepBndLib::Add(shell, box, false);
    IMeshTools_Parameters parameters;
    parameters.Deflection = parameters.DeflectionInterior =
      facet_deflection * std::sqrt(box.SquareExtent());
    parameters.Angle = parameters.AngleInterior = facet_angle;
    const BRepMesh_IncrementalMesh mesher(shell, parameters, deadline.Start());

    for (TopExp_Explorer face(shell, TopAbs_FACE); face.More(); face.Next())
      {
        TopLoc_Location place;
        const auto     &facets =
          BRep_Tool::Triangulation(TopoDS::Face(face.Current()), place);
        if (facets.IsNull())
          return false;
        // OpenCASCADE counts from one.
        const unsigned int before = triangles.vertices.size() - 1;
        for (int k = 1; k <= facets->NbNodes(); ++k)
          triangles.vertices.push_back(scaled(
            scale,
            from_cad(
              facets->Node(k).Transformed(place.Transformation()).XYZ())));
        for (int k = 1; k <= facets->NbTriangles(); ++k)
          {
            const Poly_Triangle &corners = facets->Triangle(k);
            triangles.faces.push_back({{before + corners(1),
                                        before + corners(2),
                                        before + corners(3)}});
          }
      }
    return true;
  }
} // namespace Interflux::internal
