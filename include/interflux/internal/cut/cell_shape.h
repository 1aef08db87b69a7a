#ifndef interflux_internal_cut_cell_shape_h
#define interflux_internal_cut_cell_shape_h

#include <interflux/internal/cut/tensor_basis.h>

#include <optional>

namespace Interflux::internal
{
  /// The map from the unit cell, at one point.
  template <int dim>
  struct MappedPoint
  {
    Point<dim>     point;
    Tensor<2, dim> covariant;  ///< Turns a unit gradient into a real one.
    double         volume = 0; ///< The Jacobian's determinant.
  };

  /// The map from the unit cell to a cell: affine, or a polynomial.
  template <int dim>
  class CellShape
  {
  public:
    CellShape() = default;

    /// The map that takes the nodes of @p basis to @p points.
    CellShape(const TensorBasis<dim> &basis, const Point<dim> *points)
      : origin(points[0])
    {
      for (unsigned int j = 0, stride = 1; j < dim;
           ++j, stride *= basis.degree + 1)
        for (unsigned int i = 0; i < dim; ++i)
          edges[i][j] = points[stride * basis.degree][i] - origin[i];
      const double round_off = 1e-14 * (origin.norm() + edges.norm());
      bool         affine    = true;
      for (unsigned int k = 0; k < basis.size && affine; ++k)
        affine = points[k].distance_square(point(basis.nodes.point(k))) <=
                 round_off * round_off;
      if (affine)
        return;
      curved = &basis;
      for (unsigned int d = 0; d < dim; ++d)
        for (unsigned int k = 0; k < basis.size; ++k)
          offsets.push_back(points[k][d] - origin[d]);
    }

    bool is_affine() const
    {
      return curved == nullptr;
    }

    /// Its columns are the edges from the first vertex.
    const Tensor<2, dim> &edge_matrix() const
    {
      return edges;
    }

    Point<dim> point(const Point<dim> &unit) const
    {
      Point<dim> x = origin;
      if (!is_affine())
        {
          for (unsigned int d = 0; d < dim; ++d)
            x[d] += curved->interpolate(&offsets[d * curved->size], unit).value;
          return x;
        }
// Unrolled, the sums stay in registers.
#pragma GCC unroll 3
      for (unsigned int i = 0; i < dim; ++i)
        {
          double sum = 0;
#pragma GCC unroll 3
          for (unsigned int j = 0; j < dim; ++j)
            sum += edges[i][j] * unit[j];
          x[i] = origin[i] + sum;
        }
      return x;
    }

    MappedPoint<dim> map(const Point<dim> &unit) const
    {
      Point<dim>     x        = is_affine() ? point(unit) : origin;
      Tensor<2, dim> jacobian = edges;
      for (unsigned int d = 0; d < dim && !is_affine(); ++d)
        {
          const Jet<dim> jet =
            curved->interpolate(&offsets[d * curved->size], unit);
          x[d] += jet.value;
          jacobian[d] = jet.gradient;
        }
      return {x, transpose(invert(jacobian)), determinant(jacobian)};
    }

    /// Move @p mapped, a point of this cell, to @p unit. Cheap if affine.
    void move(MappedPoint<dim> &mapped, const Point<dim> &unit) const
    {
      if (is_affine() && mapped.volume != 0)
        mapped.point = point(unit);
      else
        mapped = map(unit);
    }

    /// The inverse map by Newton's method, if that converges.
    std::optional<Point<dim>> unit_point(const Point<dim> &x) const
    {
      Point<dim> unit = unit_center();
      for (unsigned int step = 0; step < 20; ++step)
        {
          const MappedPoint<dim> mapped = map(unit);
          const Tensor<1, dim>   update = (x - mapped.point) * mapped.covariant;
          unit += update;
          if (is_affine() || update.norm() < 1e-10)
            return unit;
        }
      return {};
    }

    Point<dim> center() const
    {
      return point(unit_center());
    }

    /// The longest of the edges from the first vertex.
    double size() const
    {
      double longest = 0;
      for (unsigned int j = 0; j < dim; ++j)
        longest = std::max(longest, transpose(edges)[j].norm_square());
      return std::sqrt(longest);
    }

    /// The longest of the extents() over the shortest.
    double aspect() const
    {
      const Tensor<1, dim> sides = extents();
      return size() / *std::min_element(sides.begin_raw(), sides.end_raw());
    }

    /// The size along each axis if the cell is a box, else size() for all.
    Tensor<1, dim> extents() const
    {
      Tensor<1, dim> along, uniform;
      for (unsigned int d = 0; d < dim; ++d)
        {
          along[d]   = std::abs(edges[d][d]);
          uniform[d] = size();
        }
      return is_affine() && along.norm() > (1 - 1e-10) * edges.norm() ? along :
                                                                        uniform;
    }

    static Point<dim> unit_center()
    {
      Point<dim> center;
      for (unsigned int d = 0; d < dim; ++d)
        center[d] = 0.5;
      return center;
    }

  private:
    Point<dim>              origin;
    Tensor<2, dim>          edges;
    const TensorBasis<dim> *curved = nullptr;
    std::vector<double>     offsets;
  };

  /// The point of the unit cell that is closest to @p unit.
  template <int dim>
  Point<dim> clamped(Point<dim> unit)
  {
    for (unsigned int d = 0; d < dim; ++d)
      unit[d] = std::clamp(unit[d], 0., 1.);
    return unit;
  }
} // namespace Interflux::internal

#endif
