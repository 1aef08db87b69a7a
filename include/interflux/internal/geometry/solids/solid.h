#ifndef interflux_internal_geometry_solids_solid_h
#define interflux_internal_geometry_solids_solid_h

#include <interflux/internal/geometry/solids/enclosure.h>

#include <deal.II/base/function.h>

namespace Interflux::internal
{
  /// A point or a vector of deal.II. Absent dimensions are zero.
  template <int dim>
  Coordinates coordinates_of(const dealii::Tensor<1, dim> &vector)
  {
    Coordinates padded{};
    for (unsigned int d = 0; d < dim; ++d)
      padded[d] = vector[d];
    return padded;
  }

  /// The reverse.
  template <int dim>
  dealii::Point<dim> as_point(const Coordinates &coordinates)
  {
    dealii::Point<dim> point;
    for (unsigned int d = 0; d < dim; ++d)
      point[d] = coordinates[d];
    return point;
  }

  /**
   * The region that the shells of a SolidModel enclose. Bodies that touch or
   * overlap are united. It stands in a Problem where a level set does, but the
   * cells are cut by its faces. It may be used from several threads at once.
   */
  class Solid : public dealii::Function<3>
  {
  public:
    explicit Solid(SolidModel given);

    /// The distance to the nearest facet, which is negative within.
    double value(const dealii::Point<3> &point,
                 unsigned int            component = 0) const override;

    bool encloses(const Coordinates &point) const;

    /// A point whose windings are known. It must not lie on a facet.
    struct Anchor
    {
      Coordinates point;
      Windings    windings;
    };

    Anchor anchor_at(const Coordinates &point) const;

    /// As above, but quicker for a point close to the @p anchor.
    bool encloses(const Coordinates &point, const Anchor &anchor) const;

    /// The face that a point lies on, as its place in the model.
    std::optional<unsigned int> face_at(const Coordinates &point) const;

    const SolidModel model;
    const FacetTree  tree;
    const AlignedBox bounds;

    /// What single precision leaves of the coordinates. It is the least
    /// tolerance of a face.
    const double precision;

    bool   has_edges         = false; ///< Whether a shell has several patches.
    double largest_sagitta   = 0;     ///< Of all facets.
    double largest_tolerance = 0;     ///< Of all faces.
  };
} // namespace Interflux::internal

#endif
