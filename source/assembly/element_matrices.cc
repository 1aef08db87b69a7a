#include <interflux/internal/assembly/element_matrices.h>
#include <interflux/internal/base/packed.h>
#include <interflux/internal/base/threads.h>

namespace Interflux::internal
{
  namespace
  {
    template <unsigned int dim>
    void weigh_points(const std::vector<double> &weights,
                      double                    *rows,
                      const std::size_t          stride,
                      const std::size_t          columns)
    {
      for (const double *w = weights.data();
           w != weights.data() + weights.size();
           w += dim * (dim + 1) / 2 + 1, rows += (dim + 1) * stride)
        for (std::size_t column = 0; column < columns; ++column)
          {
            std::array<double, dim> result{};
            for (unsigned int i = 0; i < dim; ++i)
              for (unsigned int j = 0; j < dim; ++j)
                result[i] += w[std::max(i, j) * (std::max(i, j) + 1) / 2 +
                               std::min(i, j)] *
                             rows[j * stride + column];
            for (unsigned int i = 0; i < dim; ++i)
              rows[i * stride + column] = result[i];
            rows[dim * stride + column] *= w[dim * (dim + 1) / 2];
          }
    }

    void weigh_columns(const unsigned int         dim,
                       const std::vector<double> &weights,
                       double                    *rows,
                       const std::size_t          columns)
    {
      (dim == 1 ? weigh_points<1> :
       dim == 2 ? weigh_points<2> :
                  weigh_points<3>)(weights, rows, columns, columns);
    }
  } // namespace

  void ElementMatrices::weigh(const Varying &cell, double *rows) const
  {
    weigh_columns(dim, cell.weights, rows, 1);
  }

  Matrix ElementMatrices::matrix_of(const Varying &cell) const
  {
    Matrix weighted = tables;
    weigh_columns(dim, cell.weights, weighted[0], weighted.columns());
    return transposed_product(tables, weighted);
  }

  void ElementMatrices::for_each(
    const std::function<void(const ArrayView<const Part> &, const Matrix &)> &f,
    const std::function<bool(const ArrayView<const Part> &)> &wanted) const
  {
    for (const Alike &group : alike)
      for (const Part part : group.parts)
        if (!wanted || wanted({&part, 1}))
          f({&part, 1}, group.matrix);
    for (const Varying &cell : varying)
      if (!wanted || wanted({&cell.part, 1}))
        f({&cell.part, 1}, matrix_of(cell));
    Matrix matrix;
    for (const Stored &element : stored)
      if (!wanted || wanted(element.parts))
        {
          unpack_symmetric(element.parts.size() * tables.columns(),
                           element.packed.data(),
                           matrix);
          f(element.parts, matrix);
        }
  }

  ElementMatrices ElementMatrices::restricted(const Matrix &embedding) const
  {
    ElementMatrices result;
    result.dim     = dim;
    result.tables  = product(tables, embedding);
    result.varying = varying;
    for (const Alike &group : alike)
      result.alike.push_back(
        {congruence(group.matrix, embedding), group.parts});

    std::vector<Matrix> embeddings = {embedding};
    for (const Stored &element : stored)
      while (embeddings.size() < element.parts.size())
        embeddings.push_back(block_diagonal(embeddings.back(), embedding));
    result.stored.resize(stored.size());
    for_ranges(
      stored.size(), 16, [&](const std::size_t begin, const std::size_t end) {
        Matrix matrix;
        for (std::size_t k = begin; k < end; ++k)
          {
            const Matrix &map = embeddings.at(stored[k].parts.size() - 1);
            unpack_symmetric(map.rows(), stored[k].packed.data(), matrix);
            result.stored[k] = {stored[k].parts,
                                pack_symmetric(congruence(matrix, map)),
                                stored[k].is_block};
          }
      });
    return result;
  }
} // namespace Interflux::internal
