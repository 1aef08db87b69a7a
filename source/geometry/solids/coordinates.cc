#include <interflux/internal/geometry/solids/coordinates.h>

namespace Interflux::internal
{
  ClosestPoint::ClosestPoint(const Triangle &triangle, const Coordinates &point)
  {
    const Coordinates     normal = area_vector(triangle);
    const double          square = dot(normal, normal);
    std::array<double, 3> projected{-1, -1, -1};
    for (unsigned int c = 0; c < 3 && square > 0; ++c)
      projected[c] =
        dot(
          normal,
          area_vector({point, triangle[(c + 1) % 3], triangle[(c + 2) % 3]})) /
        square;
    if (*std::min_element(projected.begin(), projected.end()) >= 0)
      {
        weights  = projected;
        distance = std::abs(dot(normal, difference(point, triangle[0]))) /
                   std::sqrt(square);
        return;
      }

    // The closest point lies on an edge beyond which the projection falls.
    for (unsigned int c = 0; c < 3; ++c)
      if (projected[c] < 0)
        {
          const unsigned int from = (c + 1) % 3, to = (c + 2) % 3;
          const Coordinates  edge  = difference(triangle[to], triangle[from]),
                            offset = difference(point, triangle[from]);
          const double share =
            dot(edge, edge) > 0 ?
              std::clamp(dot(offset, edge) / dot(edge, edge), 0., 1.) :
              0;
          if (const double gap = length(moved(offset, -share, edge));
              gap < distance)
            {
              distance      = gap;
              weights[c]    = 0;
              weights[from] = 1 - share;
              weights[to]   = share;
            }
        }
  }
} // namespace Interflux::internal
