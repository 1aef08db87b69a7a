#include <interflux/internal/base/threads.h>
#include <interflux/internal/solvers/multigrid.h>

#include <random>

namespace Interflux::internal
{
  Smoother::Smoother(const MatrixFreeOperator        &matrix,
                     const MatrixFreeOperator::Region region,
                     Inverse                          inverse,
                     const Values                    &diagonal,
                     const unsigned int               steps,
                     const double                     range)
    : matrix(matrix)
    , region(region)
    , inverse(std::move(inverse))
    , steps(steps)
    , update(matrix.unknowns.partitioner)
  {
    for (unsigned int i = 0; i < matrix.unknowns.n_owned(); ++i)
      if (matrix.unknowns.is_free(i) && matrix.regions_of(i) == region)
        {
          if (ranges.empty() || ranges.back().second != i ||
              i - ranges.back().first >= 1024)
            ranges.emplace_back(i, i);
          ++ranges.back().second;
        }
    upper = 1.1 * largest_eigenvalue(diagonal);
    lower = upper / range;
  }

  template <typename F>
  void Smoother::for_region(const F &f) const
  {
    for_ranges(
      ranges.size(), 1024, [&](const std::size_t begin, const std::size_t end) {
        for (std::size_t r = begin; r < end; ++r)
          for (unsigned int i = ranges[r].first; i < ranges[r].second; ++i)
            f(i);
      });
  }

  double Smoother::largest_eigenvalue(const Values &diagonal) const
  {
    // The Lanczos matrix of a few steps of conjugate gradients. The random
    // residual is scaled by the diagonal's root so that both sides count.
    Values residual(update.get_partitioner()), preconditioned(residual);
    std::minstd_rand                       generator(1 +
                               update.get_partitioner()->this_mpi_process());
    std::uniform_real_distribution<double> random(-1, 1);
    for (const auto &[first, end] : ranges)
      for (unsigned int i = first; i < end; ++i)
        update.local_element(i) =
          random(generator) / std::sqrt(diagonal.local_element(i));
    matrix.add_product(1, update, residual, region);

    std::vector<double> main, beside;
    double              product = 0, step = 0, first_product = 0;
    for (unsigned int k = 0; k < 10; ++k)
      {
        preconditioned = 0.;
        inverse(residual, preconditioned);
        const double next  = residual * preconditioned,
                     ratio = k == 0 ? 0 : next / product;
        first_product      = k == 0 ? next : first_product;
        if (!(next > 1e-16 * first_product))
          break;
        product = next;
        update.sadd(ratio, preconditioned);
        preconditioned = 0.;
        matrix.add_product(1, update, preconditioned, region);
        const double previous =
          std::exchange(step, product / (update * preconditioned));
        main.push_back(1 / step + (k == 0 ? 0 : ratio / previous));
        if (k > 0)
          beside.push_back(std::sqrt(ratio) / previous);
        residual.add(-step, preconditioned);
      }
    return main.empty() ? 0 : internal::largest_eigenvalue(main, beside);
  }

  void Smoother::smooth(Values &solution, Values &residual) const
  {
    // The update is kept divided by its scale, which saves a vector.
    const double center = (upper + lower) / 2, half_width = (upper - lower) / 2;
    double       rho = half_width / center, scale = 1 / center;
    double      *d = update.begin(), *x = solution.begin();
    for_region([&](const unsigned int i) { d[i] = 0; });
    for (unsigned int k = 0; k < steps && upper > 0; ++k)
      {
        inverse(residual, update);
        matrix.add_product(-scale, update, residual, region);
        const double next_rho   = 1 / (2 * center / half_width - rho),
                     next_scale = 2 * next_rho / half_width;
        const double keep       = next_rho * rho * scale / next_scale;
        for_region([=](const unsigned int i) {
          x[i] += scale * d[i];
          d[i] *= keep;
        });
        rho   = next_rho;
        scale = next_scale;
      }
  }

  Multigrid::Multigrid(const MatrixFreeOperator &matrix,
                       const Unknowns           &coarse,
                       const Matrix             &embedding,
                       const BandLayout         &layout,
                       const unsigned int        n_cycles)
    : matrix(matrix)
    , coarse(coarse)
    , n_cycles(n_cycles)
    , blocks(matrix, layout)
    , inverse_diagonal(matrix.diagonal())
    , residual(matrix.unknowns.partitioner)
    , correction(residual)
    , coarse_rhs(coarse.partitioner)
    , coarse_solution(coarse_rhs)
  {
    const Unknowns    &unknowns = matrix.unknowns;
    const unsigned int degree   = unknowns.nodes.degree;
    const Values       diagonal = inverse_diagonal;
    for (unsigned int i = 0; i < unknowns.n_owned(); ++i)
      inverse_diagonal.local_element(i) =
        unknowns.is_free(i) &&
            matrix.regions_of(i) == MatrixFreeOperator::bulk ?
          1 / diagonal.local_element(i) :
          0;

    const auto jacobi = [this](const Values &from, Values &to) {
      for_ranges(to.locally_owned_size(),
                 1 << 16,
                 [&](const std::size_t begin, const std::size_t end) {
                   const double *d = inverse_diagonal.begin(),
                                *r = from.begin();
                   double *z       = to.begin();
#pragma omp simd
                   for (std::size_t i = begin; i < end; ++i)
                     z[i] += d[i] * r[i];
                 });
    };
    const auto schwarz = [this](const Values &from, Values &to) {
      blocks.add_inverses(from, to);
    };

    // Degree 1 leaves more of the spectrum to the smoothers the higher the
    // degree is. Fewer steps pass 30 iterations at degree 4 in 3D.
    smoothers.emplace_back(matrix,
                           MatrixFreeOperator::bulk,
                           jacobi,
                           diagonal,
                           std::max(2U, degree + (degree > 2 ? degree - 2 : 0)),
                           3. + 1.5 * degree * degree *
                                  std::max(0.5, degree - 2.));
    smoothers.emplace_back(matrix,
                           MatrixFreeOperator::band,
                           schwarz,
                           diagonal,
                           degree > 3 ? 8 : std::max(4U, degree + 2),
                           degree > 3 ? 60 : std::max(20., 9. * degree));
    make_transfer(embedding);
    make_coarse_solver(embedding, layout);
  }

  void Multigrid::make_coarse_solver(const Matrix     &embedding,
                                     const BandLayout &layout)
  {
    const unsigned int degree = matrix.unknowns.nodes.degree;
    if (degree > 1)
      coarse_matrices = matrix.matrices.restricted(embedding);
    const ElementMatrices &matrices =
      degree > 1 ? coarse_matrices : matrix.matrices;

    if (degree > 1 && coarse.partitioner->n_mpi_processes() == 1 &&
        coarse.partitioner->size() < (matrices.dim == 3 ? 8000 : 50000))
      coarse_solver = direct_solver(matrices, coarse);
    else if (degree > 2)
      {
        // The interface's penalty grows with the degree, until the point
        // smoothers of algebraic multigrid need the band's help here too. This
        // level is small, and with one cycle a contrast of 1e6 takes 32
        // iterations.
        Matrix identity(embedding.columns(), embedding.columns());
        for (std::size_t i = 0; i < identity.rows(); ++i)
          identity[i][i] = 1;
        coarse_operator =
          std::make_unique<MatrixFreeOperator>(matrices, coarse);
        coarse_solver = std::make_unique<Multigrid>(
          *coarse_operator, coarse, identity, layout, 2);
      }
    else
      coarse_solver = algebraic_multigrid(matrices, coarse);
    if (!coarse_operator)
      coarse_matrices = {};
  }

  void Multigrid::make_transfer(const Matrix &embedding)
  {
    const Unknowns &fine = matrix.unknowns;
    struct Origin
    {
      Part         part;
      unsigned int node = no_index;
    };
    std::vector<Origin> origins(fine.n_owned());
    for (unsigned int c = 0; c < fine.nodes.n_cells(); ++c)
      for (unsigned int k = 0; k < fine.nodes.per_cell; ++k)
        for (const Side side : both_sides)
          if (const unsigned int i = fine.at(fine.nodes.of_cell(c)[k], side);
              i < fine.n_owned() && fine.is_free(i))
            origins[i] = {{c, side}, k};

    transfer_starts.push_back(0);
    for (const Origin &origin : origins)
      {
        for (unsigned int v = 0;
             v < embedding.columns() && origin.node != no_index;
             ++v)
          if (const unsigned int j = coarse.at(
                coarse.nodes.of_cell(origin.part.cell)[v], origin.part.side);
              j != no_index && std::abs(embedding[origin.node][v]) > 1e-12)
            {
              transfer_indices.push_back(j);
              transfer_weights.push_back(embedding[origin.node][v]);
            }
        transfer_starts.push_back(transfer_indices.size());
      }
  }

  void Multigrid::correct(Values &solution) const
  {
    const unsigned int n = matrix.unknowns.n_owned();
    coarse_rhs           = 0.;
    for (unsigned int i = 0; i < n; ++i)
      for (unsigned int k = transfer_starts[i]; k < transfer_starts[i + 1]; ++k)
        coarse_rhs.local_element(transfer_indices[k]) +=
          transfer_weights[k] * residual.local_element(i);
    coarse.condense(coarse_rhs);

    coarse_solver->solve(coarse_rhs, coarse_solution);

    coarse.complete(coarse_solution);
    for_ranges(n, 1 << 14, [&](const std::size_t begin, const std::size_t end) {
      for (std::size_t i = begin; i < end; ++i)
        {
          double sum = 0;
          for (unsigned int k = transfer_starts[i]; k < transfer_starts[i + 1];
               ++k)
            sum += transfer_weights[k] *
                   coarse_solution.local_element(transfer_indices[k]);
          correction.local_element(i) = sum;
          solution.local_element(i) += sum;
        }
    });
    coarse.reduce(coarse_solution);
    matrix.add_product(-1, correction, residual);
  }

  void Multigrid::solve(const Values &rhs, Values &solution) const
  {
    residual = rhs;
    solution = 0.;
    for (unsigned int cycle = 0; cycle < n_cycles; ++cycle)
      {
        for (const Smoother &smoother : smoothers)
          smoother.smooth(solution, residual);
        correct(solution);
        for (auto smoother = smoothers.rbegin(); smoother != smoothers.rend();
             ++smoother)
          smoother->smooth(solution, residual);
      }
  }
} // namespace Interflux::internal
