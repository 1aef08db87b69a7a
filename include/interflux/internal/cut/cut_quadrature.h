#ifndef interflux_internal_cut_cut_quadrature_h
#define interflux_internal_cut_cut_quadrature_h

#include <interflux/internal/cut/cell_level_set.h>

namespace Interflux::internal
{
  /// A quadrature point on the unit cell.
  template <int dim>
  struct UnitPoint
  {
    Point<dim> unit;
    double     weight = 0;
  };

  template <int dim>
  using Rule = std::vector<UnitPoint<dim>>;

  /// A quadrature point on the interface or a face, with its real measure.
  template <int dim>
  struct SurfacePoint
  {
    Point<dim>     unit;
    Point<dim>     point;
    Tensor<1, dim> normal;
    double         weight = 0;
  };

  /// A rule on a surface.
  template <int dim>
  using SurfaceRule = std::vector<SurfacePoint<dim>>;
  /// The Gauss rule with @p n_points along each axis of the whole unit cell.
  template <int dim>
  Rule<dim> gauss_rule(unsigned int n_points);

  /// The points of a rule.
  template <int dim>
  std::vector<Point<dim>> points_of(const Rule<dim> &rule)
  {
    std::vector<Point<dim>> points;
    points.reserve(rule.size());
    for (const auto &q : rule)
      points.push_back(q.unit);
    return points;
  }

  /// The weights of a rule.
  template <int dim>
  std::vector<double> weights_of(const SurfaceRule<dim> &points)
  {
    std::vector<double> weights;
    weights.reserve(points.size());
    for (const auto &q : points)
      weights.push_back(q.weight);
    return weights;
  }

  /// The rules in a cell that one level set divides.
  template <int dim>
  struct SplitRules
  {
    std::array<Rule<dim>, 2> volume; ///< Where it is negative, and positive.
    SurfaceRule<dim> surface; ///< The normals point to the positive side.
  };

  /// A volume or a face that several level sets divide, by their signs.
  template <int dim>
  struct Arrangement
  {
    /// A stretch of a line on which no level set changes sign.
    struct Segment
    {
      unsigned int              signs = 0; ///< The negative ones, as bits.
      std::array<Point<dim>, 2> ends;      ///< In the unit cell.
      Rule<dim> rule; ///< Empty on lines that serve only the surfaces.
    };

    /// A point on the zero set of one level set, whose normal points to the
    /// positive side.
    struct Crossing
    {
      unsigned int      level_set = 0;
      unsigned int      signs     = 0; ///< On the negative side.
      SurfacePoint<dim> point;
      double            unit_weight = 0; ///< Its measure in the unit cell.
    };

    std::vector<Segment>  segments;
    std::vector<Crossing> crossings;
  };

  /// Makes the rules on cut cells and their faces, for a space of some degree.
  template <int dim>
  class CutQuadrature
  {
  public:
    explicit CutQuadrature(unsigned int degree);
    ~CutQuadrature();

    /// For one level set, with dealii::NonMatching. This serves nearly all cut
    /// cells.
    SplitRules<dim> cell(const CellShape<dim>    &shape,
                         const CellLevelSet<dim> &level_set);

    /// For any level sets, with sweep().
    Arrangement<dim>
    cell(const CellShape<dim>                 &shape,
         const std::vector<CellLevelSet<dim>> &level_sets) const;

    /// On a face that the @p level_sets of one dimension less divide: points,
    /// each with the signs there. Normals point outward.
    std::vector<std::pair<SurfacePoint<dim>, unsigned int>>
    face(const CellShape<dim>         &shape,
         const std::vector<Bernstein> &level_sets,
         unsigned int                  face) const;

    /// On a whole face.
    SurfaceRule<dim> face(const CellShape<dim> &shape, unsigned int face) const;

    const unsigned int degree;

  private:
    struct Generators;
    std::unique_ptr<Generators> generators;
  };

  /// The point of the unit cell that has the coordinates @p within on a @p
  /// face.
  template <int dim>
  Point<dim> on_face(const unsigned int face, const double *within)
  {
    Point<dim> unit;
    for (unsigned int d = 0; d < dim; ++d)
      unit[d] = d == face / 2 ? face % 2 : *within++;
    return unit;
  }
} // namespace Interflux::internal

#endif
