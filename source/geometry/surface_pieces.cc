#include <interflux/internal/geometry/surface_pieces.h>

#include <algorithm>
#include <random>

namespace Interflux::internal
{
  namespace
  {
    using Vector  = FacetCutter::Vector;
    using Polygon = FacetCutter::Polygon;

    /// Where a height that is @p from at @p a and @p to at @p b passes zero.
    Vector crossing(const Vector &a,
                    const Vector &b,
                    const double  from,
                    const double  to)
    {
      return moved(a, from / (from - to), difference(b, a));
    }

    /// The part of a convex @p polygon that lies from @p origin in @p
    /// direction.
    Polygon
    part(const Polygon &polygon, const Vector &origin, const Vector &direction)
    {
      Polygon kept;
      for (std::size_t c = 0; c < polygon.size(); ++c)
        {
          const Vector &a = polygon[c], &b = polygon[(c + 1) % polygon.size()];
          const double  from = dot(difference(a, origin), direction),
                       to    = dot(difference(b, origin), direction);
          if (from >= 0)
            kept.push_back(a);
          if ((from > 0 && to < 0) || (from < 0 && to > 0))
            kept.push_back(crossing(a, b, from, to));
        }
      return kept;
    }
  } // namespace

  FacetCutter::FacetCutter(const Triangle &facet, const double gap)
    : facet(facet)
    , gap(gap)
    , normal(unit(
        cross(difference(facet[1], facet[0]), difference(facet[2], facet[0]))))
  {}

  Vector FacetCutter::left_of(const Segment &line) const
  {
    return unit(cross(normal, difference(line[1], line[0])));
  }

  std::optional<FacetCutter::Segment> FacetCutter::clip(Segment       segment,
                                                        const Vector &origin,
                                                        const Vector &direction,
                                                        const double  least)
  {
    const double from = dot(difference(segment[0], origin), direction) - least,
                 to   = dot(difference(segment[1], origin), direction) - least;
    if (from <= 0 && to <= 0)
      return {};
    if (from < 0 || to < 0)
      segment[from < 0 ? 0 : 1] = crossing(segment[0], segment[1], from, to);
    return segment;
  }

  bool FacetCutter::add(const Triangle &other)
  {
    std::array<double, 3> height;
    for (unsigned int c = 0; c < 3; ++c)
      {
        height[c] = dot(difference(other[c], facet[0]), normal);
        if (std::abs(height[c]) <= gap)
          height[c] = 0;
      }

    // A facet in the same plane gives three points. Its neighbours outline it.
    Polygon ends;
    for (unsigned int c = 0, next = 1; c < 3; ++c, next = (c + 1) % 3)
      if (height[c] == 0)
        ends.push_back(other[c]);
      else if (height[next] != 0 && (height[c] > 0) != (height[next] > 0))
        ends.push_back(
          crossing(other[c], other[next], height[c], height[next]));
    if (ends.size() != 2 || ends[0] == ends[1])
      return false;

    std::optional<Segment> cut = Segment{ends[0], ends[1]};
    for (unsigned int c = 0; c < 3 && cut; ++c)
      cut = clip(*cut, facet[c], left_of({facet[c], facet[(c + 1) % 3]}), -gap);
    if (cut)
      cuts.push_back(*cut);
    return cut.has_value();
  }

  std::vector<Polygon> FacetCutter::pieces() const
  {
    // Split along one cut's whole line, and hand the others to the two halves.
    // In a random order n cuts give O(n log n) pieces, and otherwise up to n².
    std::vector<std::pair<Polygon, std::vector<Segment>>> open = {
      {{facet.begin(), facet.end()}, cuts}};
    std::minstd_rand     random; // NOLINT(cert-msc32-c,cert-msc51-cpp)
    std::vector<Polygon> done;
    while (!open.empty())
      {
        auto [polygon, within] = std::move(open.back());
        open.pop_back();
        if (within.empty())
          {
            done.push_back(std::move(polygon));
            continue;
          }

        std::swap(within[random() % within.size()], within.back());
        const Segment line = within.back();
        within.pop_back();
        if (length(left_of(line)) == 0)
          open.emplace_back(std::move(polygon), std::move(within));
        else
          for (const Vector &side :
               {left_of(line), left_of({line[1], line[0]})})
            if (Polygon half = part(polygon, line[0], side); half.size() >= 3)
              {
                // The margin drops cuts that lie along the line.
                std::vector<Segment> remaining;
                for (const Segment &cut : within)
                  if (const auto rest = clip(cut, line[0], side, gap / 100))
                    remaining.push_back(*rest);
                open.emplace_back(std::move(half), std::move(remaining));
              }
      }
    return done;
  }
} // namespace Interflux::internal
