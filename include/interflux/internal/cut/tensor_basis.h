#ifndef interflux_internal_cut_tensor_basis_h
#define interflux_internal_cut_tensor_basis_h

#include <interflux/internal/base/dense.h>
#include <interflux/internal/cut/lagrange.h>

#include <deal.II/base/point.h>
#include <deal.II/base/quadrature_lib.h>

#include <array>

namespace Interflux::internal
{
  using namespace dealii;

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
      lagrange_shapes(line, dim, unit.begin_raw(), values, gradients);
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
      const std::array<double, 4> found =
        lagrange_sum(line, dim, unit.begin_raw(), coefficients);
      Jet<dim> jet{found[3], {}};
      for (unsigned int d = 0; d < dim; ++d)
        jet.gradient[d] = found[d];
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
      , line(degree)
    {}

    const LagrangeLine line;
  };
} // namespace Interflux::internal

#endif
