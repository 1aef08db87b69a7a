#include <interflux/internal/base/threads.h>
#include <interflux/internal/solvers/multigrid.h>

#include <random>

namespace Interflux::internal
{
  namespace
  {
    /**
     * The weights of @p part's vertices at the independent unknowns behind its
     * nodes, which go into @p masters. Those that its nodes hang on lie outside
     * the cell, and the values at the nodes determine them.
     */
    Matrix weights_at_masters(const Unknowns            &unknowns,
                              const Part                 part,
                              const Matrix              &embedding,
                              std::vector<unsigned int> &masters)
    {
      std::map<unsigned int, std::vector<Constraints::Term>> columns;
      for (unsigned int k = 0; k < embedding.rows(); ++k)
        if (const auto *terms = unknowns.terms_of(unknowns.of(part)[k]))
          for (const auto &term : *terms)
            columns[term.index].push_back({k, term.weight});
        else
          columns[unknowns.of(part)[k]].push_back({k, 1.});

      Matrix map(embedding.rows(), columns.size());
      masters.clear();
      for (const auto &[master, column] : columns)
        {
          for (const auto &term : column)
            map[term.index][masters.size()] += term.weight;
          masters.push_back(master);
        }
      return map.columns() > map.rows() ? Matrix() :
                                          least_squares(map, embedding);
    }
  } // namespace

  Multigrid::Multigrid(const MatrixFreeOperator &matrix,
                       const Unknowns           &coarse,
                       const Matrix             &embedding,
                       const BandLayout         &layout,
                       const Options            &options)
    : matrix(matrix)
    , coarse(coarse)
    , n_cycles(options.n_cycles)
    , inverse_diagonal(matrix.diagonal())
    , residual(matrix.unknowns.partitioner)
    , correction(residual)
    , coarse_rhs(coarse.partitioner)
    , coarse_solution(coarse_rhs)
  {
    make_smoothers(layout, options);
    calibrate(10);
    make_transfer(embedding);
    make_coarse_solver(embedding, layout, options);
  }

  void Multigrid::make_smoothers(const BandLayout &layout,
                                 const Options    &options)
  {
    const Unknowns    &unknowns = matrix.unknowns;
    const unsigned int degree   = unknowns.nodes.degree;
    for (unsigned int i = 0; i < unknowns.n_owned(); ++i)
      inverse_diagonal.local_element(i) =
        unknowns.is_free(i) &&
            matrix.regions_of(i) == MatrixFreeOperator::bulk ?
          1 / inverse_diagonal.local_element(i) :
          0;

    Assert(std::none_of(inverse_diagonal.begin(),
                        inverse_diagonal.end(),
                        [](const double entry) { return entry < 0; }),
           ExcMessage("A positive definite matrix has a positive diagonal."));

    const auto jacobi = [this](const DistributedVector &from,
                               DistributedVector       &to) {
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
    const auto schwarz = [this](const DistributedVector &from,
                                DistributedVector       &to) {
      blocks->add_inverses(from, to);
    };

    // Degree 1 leaves more of the spectrum to the smoothers the higher the
    // degree is. Fewer steps pass 30 iterations at degree 4 in 3D.
    const auto add_smoother = [&](const MatrixFreeOperator::Region region,
                                  Smoother::Inverse                inverse,
                                  const unsigned int               steps,
                                  const double                     range,
                                  const double                     wider) {
      smoothers.emplace_back(
        matrix,
        region,
        std::move(inverse),
        static_cast<unsigned int>(std::lround(steps * std::sqrt(wider))),
        range * wider);
    };
    // Anisotropy widens that part, and so does a coarse level from another
    // space. More steps than these save iterations, but no time.
    const double wider = degree == 1 ?
                           1 :
                           std::clamp(options.anisotropy / 4,
                                      options.doubled != nullptr ? 4. : 1.,
                                      9.);
    add_smoother(MatrixFreeOperator::bulk,
                 jacobi,
                 std::max(2U, degree + (degree > 2 ? degree - 2 : 0)),
                 3. + 1.5 * degree * degree * std::max(0.5, degree - 2.),
                 wider);
    if (options.doubled != nullptr)
      {
        band_solver.emplace(matrix);
        return;
      }
    blocks.emplace(matrix, layout);
    add_smoother(MatrixFreeOperator::band,
                 schwarz,
                 degree > 3 ? 8 : std::max(4U, degree + 2),
                 degree > 3 ? 60 : std::max(20., 9. * degree),
                 std::max(1., wider / 2));
  }

  void Multigrid::calibrate(const unsigned int n_probes)
  {
    std::minstd_rand generator(1 + coarse.partitioner->this_mpi_process());
    std::uniform_real_distribution<double> uniform(-1, 1);
    const auto         random = [&] { return uniform(generator); };
    DistributedVector &noise  = correction;
    for (unsigned int i = 0; i < noise.locally_owned_size(); ++i)
      noise.local_element(i) =
        random() * std::sqrt(inverse_diagonal.local_element(i));
    smoothers.front().calibrate(noise, n_probes);
    if (!blocks)
      return;
    noise = 0.;
    blocks->add_noise(random, noise);
    smoothers.back().calibrate(noise, n_probes);
  }

  void Multigrid::recalibrate()
  {
    // A few probes can miss a lone eigenvalue, and a smoother then amplifies
    // its mode.
    calibrate(50);
    coarse_solver->recalibrate();
  }

  void Multigrid::make_coarse_solver(const Matrix     &embedding,
                                     const BandLayout &layout,
                                     const Options    &options)
  {
    const unsigned int degree        = matrix.unknowns.nodes.degree;
    const bool         is_restricted = degree > 1 || options.doubled != nullptr;
    if (is_restricted)
      coarse_matrices =
        (options.doubled != nullptr ? *options.doubled : matrix.matrices)
          .restricted(embedding);
    const ElementMatrices &matrices =
      is_restricted ? coarse_matrices : matrix.matrices;

    if (is_restricted && coarse.partitioner->n_mpi_processes() == 1 &&
        coarse.partitioner->size() < (matrices.dim == 3 ? 20000 : 50000))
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
          *coarse_operator, coarse, identity, layout, Options{1, nullptr, 2});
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
      Part         part = 0;
      unsigned int node = no_index;
    };
    std::vector<Origin> origins(fine.n_owned());
    for (Part part = 0; part < fine.n_parts(); ++part)
      for (unsigned int k = 0; k < fine.nodes.per_cell; ++k)
        if (const unsigned int i = fine.of(part)[k];
            i < fine.n_owned() && fine.is_free(i))
          origins[i] = {part, k};
    // Where the sides share their unknowns, only a cell's material tells them
    // apart.
    if (fine.layout != coarse.layout)
      matrix.matrices.for_each({}, [&](const ArrayView<const Part> &parts) {
        for (unsigned int k = 0; k < fine.nodes.per_cell; ++k)
          if (const unsigned int i = fine.of(parts[0])[k];
              i < fine.n_owned() && fine.is_free(i))
            origins[i] = {parts[0], k};
        return false;
      });

    // An unknown may be at no node of its owner's parts, as when its side ends
    // in smaller cells or at another rank's. All ranks that use it then share
    // its row.
    DistributedVector has_origin(fine.partitioner), n_rows(has_origin);
    for (unsigned int i = 0; i < fine.n_owned(); ++i)
      has_origin.local_element(i) = origins[i].node != no_index ? 1 : 0;
    has_origin.update_ghost_values();
    std::map<unsigned int, std::pair<Part, std::vector<double>>> shared_rows;
    std::vector<unsigned int>                                    masters;
    const auto lacks_row = [&](const unsigned int i) {
      return fine.is_free(i) && has_origin.local_element(i) == 0 &&
             shared_rows.count(i) == 0;
    };
    for (Part part = 0; part < fine.n_parts(); ++part)
      {
        bool is_needed = false;
        for (unsigned int k = 0; k < fine.nodes.per_cell; ++k)
          fine.expand(fine.of(part)[k], [&](const unsigned int i, double) {
            is_needed = is_needed || lacks_row(i);
          });
        const Matrix weights =
          is_needed ? weights_at_masters(fine, part, embedding, masters) :
                      Matrix();
        for (unsigned int m = 0; m < weights.rows(); ++m)
          if (lacks_row(masters[m]))
            {
              shared_rows[masters[m]] = {
                part, {weights[m], weights[m] + weights.columns()}};
              n_rows.local_element(masters[m]) = 1;
            }
      }
    sum_and_share(n_rows);

    const auto add_row =
      [&](const Part part, const double *weights, const double share) {
        for (unsigned int v = 0; v < embedding.columns(); ++v)
          if (std::abs(weights[v]) > 1e-10)
            {
              transfer_indices.push_back(coarse.of(part)[v]);
              transfer_weights.push_back(share * weights[v]);
            }
      };
    transfer_starts.push_back(0);
    for (unsigned int i = 0; i < fine.n_local(); ++i)
      {
        if (i < fine.n_owned() && origins[i].node != no_index)
          add_row(origins[i].part, embedding[origins[i].node], 1);
        else if (const auto row = shared_rows.find(i); row != shared_rows.end())
          add_row(row->second.first,
                  row->second.second.data(),
                  1 / n_rows.local_element(i));
        transfer_starts.push_back(transfer_indices.size());
      }
  }

  void Multigrid::correct(DistributedVector &solution) const
  {
    const unsigned int n = matrix.unknowns.n_local();
    coarse_rhs           = 0.;
    residual.update_ghost_values();
    for (unsigned int i = 0; i < n; ++i)
      for (unsigned int k = transfer_starts[i]; k < transfer_starts[i + 1]; ++k)
        coarse_rhs.local_element(transfer_indices[k]) +=
          transfer_weights[k] * residual.local_element(i);
    residual.zero_out_ghost_values();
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
        }
    });
    correction.compress(VectorOperation::add);
    solution += correction;
    coarse.reduce(coarse_solution);
    matrix.add_product(-1, correction, residual);
  }

  void Multigrid::solve(const DistributedVector &rhs,
                        DistributedVector       &solution) const
  {
    residual = rhs;
    solution = 0.;
    for (unsigned int cycle = 0; cycle < n_cycles; ++cycle)
      {
        for (const Smoother &smoother : smoothers)
          smoother.smooth(solution, residual);
        if (band_solver)
          band_solver->smooth(solution, residual);
        correct(solution);
        if (band_solver)
          band_solver->smooth(solution, residual);
        for (auto smoother = smoothers.rbegin(); smoother != smoothers.rend();
             ++smoother)
          smoother->smooth(solution, residual);
      }
  }
} // namespace Interflux::internal
