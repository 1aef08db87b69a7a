#include <interflux/internal/geometry/surface_distance.h>

#include <atomic>

namespace Interflux::internal
{
  namespace
  {
    using Vector = SurfaceMesh::Vector;

    /// A thread's latest query, from which the next can often take its sign.
    struct Query
    {
      std::uint64_t surface   = 0;
      Vector        point     = {};
      double        distance  = 0;
      bool          is_inside = false;
    };

    std::uint64_t next_id()
    {
      static std::atomic<std::uint64_t> n_surfaces = 0;
      return ++n_surfaces;
    }
  } // namespace

  SurfaceDistance::SurfaceDistance(std::shared_ptr<const Solids> solids,
                                   const SurfaceMesh            &interface,
                                   const FlushFaces             &flush)
    : solids(std::move(solids))
    , tree(interface)
    , flush(flush)
    , margin(interface.rounding_gap() / 1e4)
    , id(next_id())
  {}

  bool SurfaceDistance::is_inside(const Vector &point,
                                  const double  distance) const
  {
    if (!solids->contact)
      return solids->encloses(flush.clamp(point, margin));

    // The point may lie in the hairline between two bodies that touch. All of
    // the ball of that distance is on one side, so three points in it vote.
    int votes = 0;
    for (const Vector &direction : {Vector{0.31, 0.47, 0.59},
                                    Vector{-0.53, 0.37, -0.23},
                                    Vector{0.19, -0.61, 0.29}})
      if (solids->encloses(
            flush.clamp(moved(point, distance, direction), margin)))
        ++votes;
    return votes >= 2;
  }

  SurfaceDistance::Sample SurfaceDistance::at(const Vector &point) const
  {
    const Vector offset   = tree.offset(point);
    const double distance = length(offset);

    // Beyond a flush face, a point is on the same side as its foot on the face.
    Query query = {id, flush.clamp(point, 0), distance};
    if (query.point != point)
      query.distance = length(tree.offset(query.point));

    // No interface passes between two points whose empty balls overlap.
    thread_local Query latest;
    const bool         same_side =
      latest.surface == id && latest.distance > margin &&
      length(difference(query.point, latest.point)) + margin <
        query.distance + latest.distance;
    query.is_inside =
      same_side ? latest.is_inside : is_inside(query.point, query.distance);
    latest = query;

    const double sign = query.is_inside ? -1 : 1;
    return {sign * distance, moved({}, sign, unit(offset))};
  }
} // namespace Interflux::internal
