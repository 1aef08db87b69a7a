#ifndef interflux_internal_studies_derivatives_shape_survey_h
#define interflux_internal_studies_derivatives_shape_survey_h

#include <interflux/internal/cut/cut_grid.h>

namespace Interflux::internal
{
  /// The level sets of a @p geometry, and then those of the @p walls.
  template <int dim>
  std::vector<SmoothLevelSet<dim>>
  level_sets_of(const Geometry<dim>                     &geometry,
                const std::vector<FunctionPointer<dim>> &walls);

  /// A level set as seen from a point.
  template <int dim>
  struct Bearing
  {
    double         distance = HUGE_VAL; ///< Signed, to first order.
    Tensor<1, dim> normal;
    double         slope = 0; ///< The size of the gradient.
  };

  /// The @p level_set must be smooth over the @p length.
  template <int dim>
  Bearing<dim> bearing(const SmoothLevelSet<dim> &level_set,
                       const Point<dim>          &point,
                       double                     length);

  /// Where each level set and wall of a problem bounds its materials, and which
  /// of them meet.
  template <int dim>
  class ShapeSurvey
  {
  public:
    /// Collective. See PlacedProblem for the @p walls. The @p held ones have a
    /// condition or are periodic, and go by their boundary ids.
    ShapeSurvey(const CutGrid<dim>                      &grid,
                const std::vector<FunctionPointer<dim>> &walls,
                const std::set<types::boundary_id>      &held);

    /// A facet, or a cell's share of a wall.
    struct Piece
    {
      unsigned int              cell;
      SurfaceRule<dim>          points;          ///< A few of its rule.
      std::vector<unsigned int> level_sets = {}; ///< Those that it lies on.
    };

    /// Level sets that are joined by the edges where they meet.
    struct Body
    {
      std::vector<unsigned int> level_sets;
      /// Its size, but at least `least_cells` cells and at most the domain's.
      double reach = 0;
    };

    /// The elements can follow a function that fades over this many cells.
    static constexpr double least_cells = 4;

    /// Whether a piece lies on a level set that can slip.
    bool is_slippery(const Piece &piece) const
    {
      return !piece.level_sets.empty() && can_slip[piece.level_sets[0]];
    }

    /// The square of the distance from the box round a level set's pieces. A
    /// border is taken to be everywhere.
    double box_distance_square(unsigned int      level_set,
                               const Point<dim> &point) const;

    /// The point of a facet's smooth surface that is nearest to a @p point
    /// close by, with the facet's normal. Empty if the interface has ended
    /// there, or is that of a solid.
    std::optional<SurfacePoint<dim>> foot_on(unsigned int      facet,
                                             const Point<dim> &point) const;

    /// The divergence of the normal in the body, at a point @p q of a @p facet
    /// that can slip.
    double curvature(unsigned int facet, const SurfacePoint<dim> &q) const;

    const CutGrid<dim>                    &grid;
    const std::vector<SmoothLevelSet<dim>> level_sets; ///< See level_sets_of().
    std::vector<Piece> pieces; ///< This rank's. The facets come first.
    std::vector<Body>  bodies;
    /// By level set, whether it is a border of the data or of a named surface.
    std::vector<bool> is_border;
    /// By level set, whether it is a smooth interface that is closed or cut
    /// only by planes of symmetry, so that it can slip through the grid.
    std::vector<bool> can_slip;

  private:
    void list_pieces();
    void find_level_sets(Piece &piece, bool is_wall) const;
    void find_boxes();
    bool meets(const Piece &piece, unsigned int level_set) const;

    /// Whether a @p piece and the level set that it meets are at a right angle,
    /// and one of them is an insulated wall.
    bool is_mirrored(const Piece &piece, unsigned int level_set) const;
    void find_bodies();

    /// @p is_crossed tells the level sets that meet another, but for a mirror.
    void find_smooth_bodies(const std::vector<unsigned int> &is_crossed);

    /// For each level set and axis, the lower end of its box and minus the
    /// upper.
    std::vector<double> boxes;
    std::vector<bool>   is_insulated; ///< By level set, which is a wall then.
  };
} // namespace Interflux::internal

#endif
