#include <interflux/internal/cut/cut_quadrature.h>
#include <interflux/internal/cut/polyhedra/cell_hull.h>

namespace Interflux::internal
{
  CellHull::CellHull(const CellShape<3> &shape)
  {
    const Coordinates center = coordinates_of(shape.center());
    round_off                = 1e-14 * length(center) + 1e-13 * shape.size();
    for (unsigned int f = 0; f < faces.size(); ++f)
      {
        Polygon &face = faces[f];
        for (const std::array<double, 2> &within :
             {std::array{0., 0.}, {1., 0.}, {1., 1.}, {0., 1.}})
          bounds.include(face.emplace_back(
            coordinates_of(shape.point(on_face<3>(f, within.data())))));
        const Coordinates middle = between(between(face[0], face[2], 0.5),
                                           between(face[1], face[3], 0.5),
                                           0.5),
                          normal =
                            normalized(cross(difference(face[2], face[0]),
                                             difference(face[3], face[1])));
        planes[f] = Plane::through(
          middle,
          scaled(std::copysign(1., dot(normal, difference(middle, center))),
                 normal));
      }
    if (shape.is_affine())
      return;

    bounds = bounds.grown(shape.size() / 4);
    for (unsigned int f = 0; f < faces.size(); ++f)
      for (Coordinates &corner : faces[f])
        corner = moved(corner, -planes[f].height(corner), planes[f].normal);
    is_twisted = true;
  }

  Polygon CellHull::clip(Polygon polygon, const double margin) const
  {
    for (const Plane &plane : planes)
      if (const auto [lowest, highest] = heights_of(polygon, plane);
          lowest >= margin)
        return {};
      else if (highest > margin)
        polygon =
          halves_of(polygon, {plane.normal, plane.offset + margin}, 0).sides[0];
    return polygon;
  }

  Polyhedron CellHull::polyhedron() const
  {
    if (!is_twisted)
      return {faces.begin(), faces.end()};

    std::array<Point<3>, 8> corners;
    for (unsigned int v = 0; v < corners.size(); ++v)
      for (unsigned int d = 0; d < 3; ++d)
        corners[v][d] = (v >> d & 1U) != 0 ? bounds.upper[d] : bounds.lower[d];
    const CellHull box(
      CellShape<3>(TensorBasis<3>::of_degree(1), corners.data()));
    Polyhedron result(box.faces.begin(), box.faces.end());
    for (const Plane &plane : planes)
      result = halves_of(result, plane, round_off).sides[0];
    return result;
  }
} // namespace Interflux::internal
