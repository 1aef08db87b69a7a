#ifndef interflux_internal_cut_tensor_basis_h
#define interflux_internal_cut_tensor_basis_h

#include <interflux/internal/base/dense.h>

#include <deal.II/base/point.h>
#include <deal.II/base/quadrature_lib.h>

#include <array>

namespace Interflux::internal
{
  using namespace dealii;

  /// No polynomial in the library has more nodes along an axis.
  inline constexpr unsigned int max_nodes_1d = 8;

  /// A value and a gradient.
  template <int dim>
  struct Jet
  {
    double         value = 0;
    Tensor<1, dim> gradient;
  };

  /**
   * FE_Q's shape functions on the unit cell in lexicographic order, for points
   * that differ from cell to cell, where FEValues would cost far more.
   */
  template <int dim>
  class TensorBasis
  {
  public:
    /// The one basis of a degree.
    static const TensorBasis &of_degree(const unsigned int degree)
    {
      static const std::vector<TensorBasis> all = [] {
        std::vector<TensorBasis> bases;
        for (unsigned int k = 1; k < max_nodes_1d; ++k)
          bases.push_back(TensorBasis(k));
        return bases;
      }();
      return all.at(degree - 1);
    }

    /**
     * All values, and unless @p gradients is null all gradients, as `dim`
     * rows of `size` entries.
     */
    void evaluate(const Point<dim> &unit,
                  double           *values,
                  double           *gradients = nullptr) const
    {
      const Lines  lines(*this, unit);
      unsigned int i = 0;
      for (unsigned int z = 0; z < extent(2); ++z)
        for (unsigned int y = 0; y < extent(1); ++y)
          {
            const std::array<double, 3> rest = {
              {lines.value[1][y] * lines.value[2][z],
               lines.slope[1][y] * lines.value[2][z],
               lines.value[1][y] * lines.slope[2][z]}};
            for (unsigned int x = 0; x <= degree; ++x, ++i)
              {
                values[i] = lines.value[0][x] * rest[0];
                if (gradients == nullptr)
                  continue;
                gradients[i] = lines.slope[0][x] * rest[0];
                for (unsigned int d = 1; d < dim; ++d)
                  gradients[d * size + i] = lines.value[0][x] * rest[d];
              }
          }
    }

    /// The node at a vertex.
    unsigned int vertex_node(const unsigned int vertex) const
    {
      unsigned int node = 0;
      for (unsigned int d = 0, stride = degree; d < dim;
           ++d, stride *= degree + 1)
        node += (vertex >> d & 1U) * stride;
      return node;
    }

    /// The polynomial with the nodal values @p coefficients.
    Jet<dim> interpolate(const double     *coefficients,
                         const Point<dim> &unit) const
    {
      const Lines           lines(*this, unit);
      std::array<double, 3> gradient{};
      Jet<dim>              jet;
      for (unsigned int z = 0; z < extent(2); ++z)
        for (unsigned int y = 0; y < extent(1); ++y)
          {
            double value = 0, slope = 0;
            for (unsigned int x = 0; x <= degree; ++x, ++coefficients)
              {
                value += lines.value[0][x] * *coefficients;
                slope += lines.slope[0][x] * *coefficients;
              }
            jet.value += value * lines.value[1][y] * lines.value[2][z];
            gradient[0] += slope * lines.value[1][y] * lines.value[2][z];
            gradient[1] += value * lines.slope[1][y] * lines.value[2][z];
            gradient[2] += value * lines.value[1][y] * lines.slope[2][z];
          }
      for (unsigned int d = 0; d < dim; ++d)
        jet.gradient[d] = gradient[d];
      return jet;
    }

    /// A row of values for each point.
    Matrix values_at(const std::vector<Point<dim>> &points) const
    {
      Matrix table(points.size(), size);
      for (std::size_t q = 0; q < points.size(); ++q)
        evaluate(points[q], table[q]);
      return table;
    }

    /// `dim` rows of derivatives for each point.
    Matrix gradients_at(const std::vector<Point<dim>> &points) const
    {
      Matrix              table(dim * points.size(), size);
      std::vector<double> values(size);
      for (std::size_t q = 0; q < points.size(); ++q)
        evaluate(points[q], values.data(), table[dim * q]);
      return table;
    }

    /// The nodes on a face of the unit cell, in lexicographic order.
    std::vector<unsigned int> face_nodes(const unsigned int face) const
    {
      std::vector<unsigned int> on_face;
      for (unsigned int i = 0; i < size; ++i)
        if (std::abs(nodes.point(i)[face / 2] - face % 2) < 1e-12)
          on_face.push_back(i);
      return on_face;
    }

    const unsigned int    degree;
    const Quadrature<dim> nodes; ///< With their Gauss-Lobatto weights.
    const unsigned int    size;

  private:
    explicit TensorBasis(const unsigned int degree)
      : degree(degree)
      , nodes(QGaussLobatto<dim>(degree + 1))
      , size(nodes.size())
    {
      for (unsigned int i = 0; i <= degree; ++i)
        positions[i] = nodes.point(i)[0];
      for (unsigned int i = 0; i <= degree; ++i)
        {
          scales[i] = 1;
          for (unsigned int j = 0; j <= degree; ++j)
            scales[i] /= j == i ? 1. : positions[i] - positions[j];
        }
    }

    unsigned int extent(const unsigned int axis) const
    {
      return axis < dim ? degree + 1 : 1;
    }

    /// The 1D factors. Products keep their digits in slivers next to a node.
    struct Lines
    {
      Lines(const TensorBasis &basis, const Point<dim> &unit)
      {
        for (unsigned int d = dim; d < 3; ++d)
          {
            value[d][0] = 1;
            slope[d][0] = 0;
          }
        for (unsigned int d = 0; d < dim; ++d)
          {
            double v = 1, s = 0;
            for (unsigned int i = 0; i <= basis.degree; ++i)
              {
                value[d][i] = v;
                slope[d][i] = s;
                s           = s * (unit[d] - basis.positions[i]) + v;
                v *= unit[d] - basis.positions[i];
              }
            v = 1;
            s = 0;
            for (unsigned int i = basis.degree + 1; i-- > 0;)
              {
                slope[d][i] =
                  (slope[d][i] * v + value[d][i] * s) * basis.scales[i];
                value[d][i] *= v * basis.scales[i];
                s = s * (unit[d] - basis.positions[i]) + v;
                v *= unit[d] - basis.positions[i];
              }
          }
      }

      std::array<std::array<double, max_nodes_1d>, 3> value, slope;
    };

    std::array<double, max_nodes_1d> positions{}, scales{};
  };
} // namespace Interflux::internal

#endif
