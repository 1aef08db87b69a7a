#include <interflux/internal/cut/polyhedra/solid_in_cell.h>

namespace Interflux::internal
{
  namespace
  {
    Polygon polygon_of(const Triangle &triangle)
    {
      return {triangle.begin(), triangle.end()};
    }

    /// The plane or the exact surface of one facet's face, near that facet.
    class FaceSurface
    {
    public:
      FaceSurface(const SolidModel &model, const unsigned int facet)
        : face(model.face_of(facet))
        , start(model.facets[facet].parameters)
      {}

      std::optional<Plane> tangent_plane(const Coordinates &point) const
      {
        return face.surface ? face.surface->tangent_plane(point, start) :
                              face.plane;
      }

      /// The signed distance, or NaN.
      double height(const Coordinates &point) const
      {
        const std::optional<Plane> plane = tangent_plane(point);
        return plane ? plane->height(point) :
                       std::numeric_limits<double>::quiet_NaN();
      }

      /// Whether a @p polygon of a facet of another face lies within a @p
      /// distance, and faces the same way. CAD programs split a cylinder into
      /// two faces.
      bool covers(const Polygon     &polygon,
                  const Coordinates &normal,
                  const double       distance) const
      {
        return std::all_of(
          polygon.begin(), polygon.end(), [&](const Coordinates &corner) {
            const std::optional<Plane> plane = tangent_plane(corner);
            return plane && std::abs(plane->height(corner)) <= distance &&
                   dot(plane->normal, normal) > std::cos(sharp_angle);
          });
      }

      const SolidModel::Face &face;

    private:
      const ExactSurface::Parameters start;
    };
  } // namespace

  SolidInCell::SolidInCell(const Solid               &solid,
                           const CellHull            &hull,
                           const Geometry<3>::Solids &all)
    : solid(solid)
    , hull(hull)
    , all(all)
  {
    // A neighbour of another size must see the same face as special, so that
    // test is wider than the one for leaving a facet out.
    constexpr double wider = 10;
    const AlignedBox box   = hull.bounds.grown(
      2 * all.sagitta +
      wider * std::max(all.precision, solid.largest_tolerance));
    if (!box.meets(solid.bounds))
      return;
    std::vector<unsigned int> facets = solid.tree.meeting(box);
    std::sort(facets.begin(), facets.end());
    for (const unsigned int facet : facets)
      {
        const Polygon triangle = polygon_of(solid.model.mesh.corners(facet));
        const std::optional<Plane> &plane = solid.model.face_of(facet).plane;
        for (unsigned int f = 0; f < hull.faces.size() && plane; ++f)
          if (const auto [lowest, highest] = heights_of(hull.faces[f], *plane);
              std::max(-lowest, highest) < wider * tolerance(facet))
            zero_faces |= 1U << f;

        if (const Polygon polygon = hull.clip(triangle, -tolerance(facet));
            !polygon.empty())
          within.push_back({polygon, facet});
        else if (const Polygon near =
                   plane ? Polygon() : hull.clip(triangle, reach(facet));
                 !near.empty())
          beside.push_back({near, facet});
      }
  }

  double SolidInCell::reach(const unsigned int facet) const
  {
    return solid.model.facets[facet].sagitta + all.sagitta + tolerance(facet);
  }

  bool SolidInCell::is_flat() const
  {
    return beside.empty() &&
           std::all_of(
             within.begin(), within.end(), [&](const Fragment &fragment) {
               return solid.model.face_of(fragment.facet).plane.has_value();
             });
  }

  int SolidInCell::orientation(const Fragment &fragment) const
  {
    const Coordinates center = measure_of(fragment.polygon).center,
                      normal = solid.model.facets[fragment.facet].normals[0];
    const double step        = 2 * tolerance(fragment.facet);
    return static_cast<int>(solid.encloses(moved(center, -step, normal))) -
           static_cast<int>(solid.encloses(moved(center, step, normal)));
  }

  bool SolidInCell::grazes() const
  {
    for (const std::vector<Fragment> *fragments : {&within, &beside})
      for (const auto &[polygon, facet] : *fragments)
        for (const Plane &plane : hull.planes)
          if (std::abs(
                dot(plane.normal, solid.model.facets[facet].normals[0])) >
                std::cos(sharp_angle / 2) &&
              heights_of(polygon, plane)[1] > -reach(facet))
            return true;
    return false;
  }

  std::optional<SolidInCell::SmoothSurface> SolidInCell::smooth_surface() const
  {
    const SolidModel            &model   = solid.model;
    const std::vector<Fragment> &some    = within.empty() ? beside : within;
    const Fragment              &largest = *std::max_element(
      some.begin(), some.end(), [](const Fragment &a, const Fragment &b) {
        return measure_of(a.polygon).size < measure_of(b.polygon).size;
      });
    const FaceSurface surface(model, largest.facet);
    if (!surface.face.plane && !surface.face.surface)
      return {};

    SmoothSurface result{
      nullptr, tolerance(largest.facet), 0, surface.face.patch};
    const auto is_covered = [&](const Polygon     &polygon,
                                const unsigned int facet) {
      const SolidModel::Face &face = model.face_of(facet);
      result.sagitta = std::max(result.sagitta, model.facets[facet].sagitta);
      return &face == &surface.face ||
             (face.shell == surface.face.shell &&
              face.kind == surface.face.kind &&
              surface.covers(polygon,
                             model.facets[facet].normals[0],
                             1.5 * model.facets[facet].sagitta +
                               tolerance(facet)));
    };
    for (const std::vector<Fragment> *fragments : {&within, &beside})
      for (const auto &[polygon, facet] : *fragments)
        if (!is_covered(polygon, facet))
          return {};

    // Where a surface grazes a face between two cells, it may lie in one and
    // its facets in the other. Both cells must then take the same of the two.
    // The neighbour takes the surface if no other one comes near.
    if (surface.face.surface && (within.empty() || grazes()))
      {
        const double size = hull.bounds.longest_side();
        for (const unsigned int facet :
             solid.tree.meeting(hull.bounds.grown(size)))
          if (const Polygon polygon =
                hull.clip(polygon_of(model.mesh.corners(facet)), size);
              !polygon.empty() && !is_covered(polygon, facet))
            return {};
      }

    // A face between two united bodies has the solid on both sides, and the
    // extension of a face may come back into the cell.
    const int sign = orientation(largest);
    if (sign == 0)
      return {};
    const Coordinates center =
      between(hull.bounds.lower, hull.bounds.upper, 0.5);
    for (unsigned int f = 0; f < 2 && surface.face.surface; ++f)
      for (const Coordinates &corner : hull.faces[f])
        {
          const Coordinates point = between(corner, center, 0.01);
          if (const double height = sign * surface.height(point);
              !(std::abs(height) < 2 * result.sagitta + result.tolerance) &&
              !(solid.encloses(point) ? height < 0 : height > 0))
            return {};
        }
    result.function = std::make_shared<ScalarFunctionFromFunctionObject<3>>(
      [surface, sign](const Point<3> &point) {
        return sign * surface.height(coordinates_of(point));
      });
    return result;
  }

  FunctionPointer<3> SolidInCell::distance(const AlignedBox &domain) const
  {
    std::vector<Triangle> triangles;
    for (const unsigned int facet :
         solid.tree.meeting(hull.bounds.grown(hull.bounds.longest_side())))
      if (const Triangle triangle = solid.model.mesh.corners(facet);
          domain.grown(-tolerance(facet)).meets(AlignedBox::round(triangle)))
        if (const Polygon polygon =
              hull.clip(polygon_of(triangle), hull.bounds.longest_side());
            !polygon.empty() && orientation({polygon, facet}) != 0)
          triangles.push_back(triangle);
    if (triangles.empty())
      return nullptr;

    const Coordinates center =
      between(hull.bounds.lower, hull.bounds.upper, 0.5);
    return std::make_shared<ScalarFunctionFromFunctionObject<3>>(
      [&body = solid, triangles, center](const Point<3> &point) {
        // A point on a wall belongs with the cell, though it may lie on a
        // facet.
        const Coordinates x     = coordinates_of(point);
        double            least = AlignedBox::unbounded;
        for (const Triangle &triangle : triangles)
          least = std::min(least, ClosestPoint(triangle, x).distance);
        const double step =
          least > 4 * body.largest_tolerance ? 2 * body.largest_tolerance : 0;
        return body.encloses(
                 moved(x, step, normalized(difference(center, x)))) ?
                 -least :
                 least;
      });
  }
} // namespace Interflux::internal
