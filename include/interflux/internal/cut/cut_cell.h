#ifndef interflux_internal_cut_cut_cell_h
#define interflux_internal_cut_cut_cell_h

#include <interflux/internal/cut/cut_quadrature.h>
#include <interflux/internal/cut/polyhedra/partition.h>
#include <interflux/internal/cut/polyhedra/tile.h>

namespace Interflux::internal
{

  /// The number in a CutGrid of a part: one connected piece of one conducting
  /// material in one cell.
  using Part = unsigned int;

  /**
   * A cell that holds more than one piece.
   *
   * A point's label is the signs of the level sets there. A level set that
   * folds back within the cell, as round a thin wall, adds the sign of its
   * slope, which differs between the wall's two sides. A piece is a set of
   * labels that have one material and touch each other.
   *
   * Where a solid has edges or mere facets, the cell has a partition into
   * polyhedra in place of level sets, and the labels are those of its leaves.
   */
  template <int dim>
  struct CutCell
  {
    using Label = std::uint32_t;

    /// Labels have room for this many level sets, with two bits each.
    static constexpr unsigned int most_level_sets = 16;

    struct Piece
    {
      unsigned int material = 0;
      Rule<dim>    rule     = {};
      double       fraction = 0; ///< Of the unit cell.
    };

    /// The level sets that are negative at a point, as bits.
    unsigned int signs_at(const Point<dim> &unit) const;

    /// The label of a point with the given @p signs, which decide where
    /// round-off would.
    Label label(unsigned int signs, const Point<dim> &unit) const;

    /// The piece with that label, or with the most similar one.
    unsigned int piece_at(unsigned int signs, const Point<dim> &unit) const;

    /// The piece at a point of the cell, which has this @p shape.
    unsigned int piece_at(const CellShape<dim> &shape,
                          const Point<dim>     &unit) const
    {
      return partition ? piece_of_label[partition->label_at(
                                          coordinates_of(shape.point(unit)))]
                           .second :
                         piece_at(signs_at(unit), unit);
    }

    /// Whether one monotone level set divides it into two materials.
    bool is_plain() const
    {
      return level_sets.size() == 1 && folds[0] == no_index;
    }

    std::vector<CellLevelSet<dim>> level_sets;
    std::vector<unsigned int>      numbers; ///< Theirs in the Geometry.
    std::vector<unsigned int>
      folds; ///< For each, the axis of the slope that counts, or no_index.
    std::vector<Piece> pieces; ///< By material, and voids last.
    std::vector<std::pair<Label, unsigned int>> piece_of_label;
    std::shared_ptr<const Partition>            partition;
    /// How far the partition's planes are from the curved surfaces that they
    /// stand for.
    double sagitta = 0;
  };

  /// The number of the smooth sheet that a @p patch of a solid is. Those of the
  /// other level sets are their own numbers, which are lower.
  template <int dim>
  double sheet_of(const Geometry<dim> &geometry,
                  const unsigned int   level_set,
                  const unsigned int   patch)
  {
    return level_set + (patch + 1.) * geometry.n_level_sets();
  }

  /// A smooth piece of an interface between two parts, or between a part and a
  /// void. Arrays of two are indexed by Side.
  template <int dim>
  struct Facet
  {
    /// The points in the coordinates of one side's cell.
    const SurfaceRule<dim> &points_of(const Side side) const
    {
      return far_side == side ? far_points : points;
    }

    /// Whether one side is a void.
    bool is_skin() const
    {
      return parts[inside] == no_index || parts[outside] == no_index;
    }

    /// Whether it lies between two zones of one material.
    bool is_seam() const
    {
      return materials[inside] == materials[outside];
    }

    /// The side of a skin that conducts.
    Side solid_side() const
    {
      return parts[inside] == no_index ? outside : inside;
    }

    /// The owned cell that it lies in, or on a face of.
    unsigned int cell      = 0;
    unsigned int level_set = no_index; ///< In the CutCell, if it lies on one.
    unsigned int face      = no_index; ///< The face, if it lies on one.
    std::optional<Side> far_side; ///< And the side that is in the cell beyond.
    /// Its polygons, if a partition has made it. Their normals point outside.
    std::vector<Tile> tiles;

    /// The same for all facets of one smooth surface, or -1 if that is not
    /// known.
    double       sheet   = -1;
    unsigned int surface = no_index; ///< The named surface of a skin.

    std::array<Part, 2>         parts{}; ///< no_index in a void.
    std::array<unsigned int, 2> materials{};
    unsigned int                interface =
      0; ///< Among those of the CutGrid, or no_index for a seam.

    /// The normals point outside. The far points lie a period away across a
    /// periodic face.
    SurfaceRule<dim> points, far_points;
    Point<dim>       centroid;
    Tensor<1, dim>   normal; ///< The mean, which is short if the facet bends.
    double           measure = 0;
    /// How far the user's interface is from this one, in cells.
    double geometry_error = 0;
  };
} // namespace Interflux::internal

#endif
