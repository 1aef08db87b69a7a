#ifndef interflux_internal_geometry_shapes_named_faces_h
#define interflux_internal_geometry_shapes_named_faces_h

#include <interflux/internal/geometry/solids/convex.h>
#include <interflux/internal/geometry/solids/solid.h>
#include <map>

namespace Interflux::internal
{
  /// The faces of some solids that make up a named surface.
  class NamedFaces
  {
  public:
    NamedFaces() = default;

    /// The faces with the @p wanted numbers or names. The @p solids must
    /// outlive this object. Throws InputError for @p key.
    NamedFaces(const std::vector<const Solid *> &solids,
               const std::vector<std::string>   &wanted,
               const std::string                &key);

    bool empty() const
    {
      return members.empty();
    }

    /// Whether a point of a skin or a wall lies on one of the faces.
    bool holds(const Coordinates &point) const;

    /// The straight stretches of the faces' border that come near a @p box.
    std::vector<std::array<Coordinates, 2>>
    borders_near(const AlignedBox &box) const;

  private:
    struct Member
    {
      const Solid      *solid;
      std::vector<bool> is_chosen; ///< By face.
      /// The edges between chosen and other faces, by the chosen face's facet.
      std::multimap<unsigned int, SurfaceMesh::Edge> borders = {};
    };
    std::vector<Member> members;
  };
} // namespace Interflux::internal

#endif
