#ifndef interflux_internal_geometry_cut_quadrature_h
#define interflux_internal_geometry_cut_quadrature_h

#include <interflux/internal/geometry/cell_level_set.h>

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

  /// Quadrature on the two parts of a cell and on the interface between them.
  template <int dim>
  struct CutRules
  {
    /// The share of the unit cell that lies on a side.
    double fraction(const Side side) const
    {
      double sum = 0;
      for (const auto &q : volume[side])
        sum += q.weight;
      return sum;
    }

    std::array<Rule<dim>, 2>       volume;
    std::vector<SurfacePoint<dim>> surface;
  };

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

  /// Makes rules for a space of some degree, with dealii::NonMatching.
  template <int dim>
  class CutQuadrature
  {
  public:
    explicit CutQuadrature(unsigned int degree);
    ~CutQuadrature();

    CutRules<dim> cell(const CellShape<dim>    &shape,
                       const CellLevelSet<dim> &level_set);

    /// On the inside and the outside part of a face. Normals point outward.
    std::array<std::vector<SurfacePoint<dim>>, 2>
    face(const CellShape<dim>    &shape,
         const CellLevelSet<dim> &level_set,
         unsigned int             face);

    /// On a whole face.
    std::vector<SurfacePoint<dim>> face(const CellShape<dim> &shape,
                                        unsigned int          face) const;

  private:
    struct Generators;
    std::unique_ptr<Generators> generators;
  };
} // namespace Interflux::internal

#endif
