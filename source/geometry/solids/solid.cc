
#include <interflux/internal/geometry/solids/solid.h>
#include <map>

namespace Interflux::internal
{
  Solid::Solid(SolidModel given)
    : model(std::move(given))
    , tree(model.mesh)
    , bounds(model.mesh.bounds())
    , precision(2e-7 * std::max({bounds.diagonal(),
                                 length(bounds.lower),
                                 length(bounds.upper)}))
  {
    AssertDimension(model.facets.size(), model.mesh.facets.size());
    std::map<unsigned int, unsigned int> patch_of_shell;
    for (const SolidModel::FacetData &facet : model.facets)
      {
        const SolidModel::Face &face = model.faces[facet.face];
        has_edges =
          has_edges ||
          patch_of_shell.emplace(face.shell, face.patch).first->second !=
            face.patch;
        largest_sagitta = std::max(largest_sagitta, facet.sagitta);
      }
    for (const SolidModel::Face &face : model.faces)
      largest_tolerance =
        std::max({largest_tolerance, face.tolerance, precision});
  }

  double Solid::value(const dealii::Point<3> &point,
                      unsigned int /*component*/) const
  {
    const Coordinates x = coordinates_of(point);
    return (encloses(x) ? -1 : 1) *
           ClosestPoint(model.mesh.corners(tree.nearest(x)), x).distance;
  }

  Solid::Anchor Solid::anchor_at(const Coordinates &point) const
  {
    Anchor anchor{point, {}};
    if (bounds.meets({point, point}))
      anchor.windings.add(
        tree.crossed_by_ray(point),
        FacetTree::ray_direction(),
        model.mesh,
        [&](const unsigned int facet) { return model.face_of(facet).shell; });
    return anchor;
  }

  bool Solid::encloses(const Coordinates &point) const
  {
    return encloses(point, anchor_at(point));
  }

  bool Solid::encloses(const Coordinates &point, const Anchor &anchor) const
  {
    Windings windings = anchor.windings;
    if (point != anchor.point)
      windings.add(
        tree.crossed_by({point, anchor.point}),
        difference(anchor.point, point),
        model.mesh,
        [&](const unsigned int facet) { return model.face_of(facet).shell; });

    // The point must be in some body, and in none of that body's cavities.
    const std::vector<unsigned int> round = windings.round(model.shells);
    return std::any_of(
      round.begin(), round.end(), [&](const unsigned int body) {
        return !model.shells[body].is_cavity &&
               std::none_of(
                 round.begin(), round.end(), [&](const unsigned int shell) {
                   const std::vector<unsigned int> &outer =
                     model.shells[shell].containers;
                   return std::binary_search(outer.begin(), outer.end(), body);
                 });
      });
  }

  std::optional<unsigned int> Solid::face_at(const Coordinates &point) const
  {
    // The point may have been moved off the surface by a few tolerances, or lie
    // on the facets of another body that stand for the same surface.
    const unsigned int facet = tree.nearest(point);
    if (ClosestPoint(model.mesh.corners(facet), point).distance >
        2 * model.facets[facet].sagitta +
          10 * std::max(precision, model.face_of(facet).tolerance))
      return {};
    return model.facets[facet].face;
  }
} // namespace Interflux::internal
