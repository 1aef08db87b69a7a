#include <interflux/internal/base/packed.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/solvers/matrix_free_operator.h>

namespace Interflux::internal
{
  MatrixFreeOperator::MatrixFreeOperator(const ElementMatrices &matrices,
                                         const Unknowns        &unknowns)
    : matrices(matrices)
    , unknowns(unknowns)
  {
    find_regions();
    colors = colored(make_batches(), unknowns.n_local(), n_threads());
  }

  void MatrixFreeOperator::find_regions()
  {
    DistributedVector         marks(unknowns.partitioner);
    std::vector<unsigned int> indices;
    for (const auto &element : matrices.stored)
      if (element.is_block)
        for (const Part part : element.parts)
          unknowns.append(part, indices);
    for (const unsigned int index : indices)
      unknowns.expand(index, [&](const unsigned int i, double) {
        marks.local_element(i) = 1;
      });
    sum_and_share(marks);

    regions.assign(unknowns.n_local(), 0);
    for (unsigned int index = 0; index < unknowns.n_local(); ++index)
      unknowns.expand(index, [&](const unsigned int i, double) {
        regions[index] |= marks.local_element(i) > 0 ? band : bulk;
      });
  }

  std::vector<MatrixFreeOperator::Batch>
  MatrixFreeOperator::make_batches() const
  {
    // A batch's values stay in the first-level cache.
    const std::size_t capacity =
      std::max<std::size_t>(1024, 32 * unknowns.nodes.per_cell);
    std::vector<Batch>        batches;
    std::array<Batch, 4>      open;
    std::vector<unsigned int> indices;
    const auto                close = [&](Batch &batch) {
      if (!batch.indices.empty())
        batches.push_back(batch);
      batch.indices.clear();
      batch.members.clear();
    };
    const auto add = [&](const Batch::Kind            kind,
                         const unsigned int           member,
                         const ArrayView<const Part> &parts) {
      indices.clear();
      for (const Part part : parts)
        unknowns.append(part, indices);
      unsigned int touched = 0;
      for (const unsigned int i : indices)
        touched |= regions[i];
      Batch &batch = open[touched];
      if (batch.indices.size() >= capacity || batch.kind != kind ||
          (kind == Batch::alike && !batch.members.empty() &&
           batch.members[0] != member))
        close(batch);
      batch.kind    = kind;
      batch.regions = touched;
      if (kind != Batch::alike || batch.members.empty())
        batch.members.push_back(member);
      batch.indices.insert(batch.indices.end(), indices.begin(), indices.end());
    };

    for (unsigned int g = 0; g < matrices.alike.size(); ++g)
      for (const Part part : matrices.alike[g].parts)
        add(Batch::alike, g, {&part, 1});
    for (unsigned int k = 0; k < matrices.varying.size(); ++k)
      add(Batch::varying, k, {&matrices.varying[k].part, 1});
    for (unsigned int k = 0; k < matrices.stored.size(); ++k)
      add(Batch::stored, k, matrices.stored[k].parts);
    for (Batch &batch : open)
      close(batch);
    return batches;
  }

  void MatrixFreeOperator::apply(const Batch  &batch,
                                 const double  factor,
                                 const double *x,
                                 double       *y) const
  {
    thread_local std::vector<double> scratch;
    const std::size_t size = batch.indices.size(), n = unknowns.nodes.per_cell,
                      count = size / n;
    scratch.resize(
      std::max(scratch.size(), 2 * size + count * matrices.tables.rows()));
    double *const in = scratch.data(), *const out = in + size,
                  *const      at_points = out + size;
    const unsigned int *const indices   = batch.indices.data();

    for (std::size_t i = 0; i < size; ++i)
      in[i] = x[indices[i]];
    if (batch.kind == Batch::alike)
      multiply(count, in, matrices.alike[batch.members[0]].matrix, false, out);
    else if (batch.kind == Batch::varying)
      {
        multiply(count, in, matrices.tables, true, at_points);
        for (std::size_t k = 0; k < count; ++k)
          matrices.weigh(matrices.varying[batch.members[k]],
                         at_points + k * matrices.tables.rows());
        multiply(count, at_points, matrices.tables, false, out);
      }
    else
      {
        std::fill_n(out, size, 0.);
        std::size_t first = 0;
        for (const unsigned int k : batch.members)
          {
            const auto &element = matrices.stored[k];
            add_symmetric(n * element.parts.size(),
                          element.packed.data(),
                          in + first,
                          out + first);
            first += n * element.parts.size();
          }
      }
    for (std::size_t i = 0; i < size; ++i)
      y[indices[i]] += factor * out[i];
  }

  void MatrixFreeOperator::add_local_product(const double             factor,
                                             const DistributedVector &x,
                                             DistributedVector       &y,
                                             const Region region) const
  {
    for (const auto &batches : colors)
      for_ranges(
        batches.size(), 8, [&](const std::size_t begin, const std::size_t end) {
          for (std::size_t b = begin; b < end; ++b)
            if (region == all || (batches[b].regions & region) != 0)
              apply(batches[b], factor, x.begin(), y.begin());
        });
  }

  void MatrixFreeOperator::add_product(const double       factor,
                                       DistributedVector &x,
                                       DistributedVector &y,
                                       const Region       region) const
  {
    unknowns.complete(x);
    add_local_product(factor, x, y, region);
    unknowns.reduce(x);
    unknowns.condense(y);
  }

  DistributedVector MatrixFreeOperator::diagonal() const
  {
    DistributedVector         result(unknowns.partitioner);
    std::vector<unsigned int> indices;
    matrices.for_each(
      [&](const ArrayView<const Part> &parts, const Matrix &matrix) {
        indices.clear();
        for (const Part part : parts)
          unknowns.append(part, indices);
        for (std::size_t k = 0; k < indices.size(); ++k)
          unknowns.expand(
            indices[k], [&](const unsigned int i, const double weight) {
              result.local_element(i) += weight * weight * matrix[k][k];
            });
      });
    result.compress(VectorOperation::add);
    return result;
  }
} // namespace Interflux::internal
