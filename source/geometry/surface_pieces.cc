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

  std::optional<FacetCutter::Segment>
  FacetCutter::within(const Segment &segment, const double inset) const
  {
    std::optional<Segment> rest = segment;
    for (unsigned int c = 0; c < 3 && rest; ++c)
      rest =
        clip(*rest, facet[c], left_of({facet[c], facet[(c + 1) % 3]}), inset);
    return rest;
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

    const std::optional<Segment> cut = within({ends[0], ends[1]}, -gap);
    if (cut)
      cuts.push_back(*cut);
    return cut.has_value();
  }

  bool FacetCutter::is_pierced_by(const Triangle &other) const
  {
    const auto straddles = [&](const Triangle    &triangle,
                               const FacetCutter &plane) {
      const auto height = [&](const unsigned int c) {
        return dot(difference(triangle[c], plane.facet[0]), plane.normal);
      };
      const auto [lowest, highest] =
        std::minmax({height(0), height(1), height(2)});
      return lowest < -gap && highest > gap;
    };
    if (!straddles(other, *this) || !straddles(facet, {other, gap}))
      return false;

    // Neighbours with a common vertex meet only at the rim.
    FacetCutter trial(facet, gap);
    return trial.add(other) && within(trial.cuts[0], gap);
  }

  void FacetCutter::add_outline(const Triangle &other)
  {
    for (const Vector &corner : other)
      if (std::abs(dot(difference(corner, facet[0]), normal)) > gap)
        return;
    for (unsigned int c = 0; c < 3; ++c)
      if (const auto cut = within({other[c], other[(c + 1) % 3]}, gap))
        cuts.push_back(*cut);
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
        auto [polygon, lines] = std::move(open.back());
        open.pop_back();
        if (lines.empty())
          {
            done.push_back(std::move(polygon));
            continue;
          }

        std::swap(lines[random() % lines.size()], lines.back());
        const Segment line = lines.back();
        lines.pop_back();
        if (length(left_of(line)) == 0)
          open.emplace_back(std::move(polygon), std::move(lines));
        else
          for (const Vector &side :
               {left_of(line), left_of({line[1], line[0]})})
            if (Polygon half = part(polygon, line[0], side); half.size() >= 3)
              {
                // The margin drops cuts that lie along the line.
                std::vector<Segment> remaining;
                for (const Segment &cut : lines)
                  if (const auto rest = clip(cut, line[0], side, gap / 100))
                    remaining.push_back(*rest);
                open.emplace_back(std::move(half), std::move(remaining));
              }
      }
    return done;
  }
} // namespace Interflux::internal
