#include <interflux/internal/assembly/local_terms.h>
#include <interflux/internal/assembly/storage.h>
#include <interflux/internal/assembly/variation.h>

namespace Interflux::internal
{
  namespace
  {
    /// An upper triangular R with Rᵀ R = @p tensor.
    template <int dim>
    Tensor<2, dim> root_of(const Tensor<2, dim> &tensor)
    {
      Tensor<2, dim> root;
      for (unsigned int i = 0; i < dim; ++i)
        for (unsigned int j = i; j < dim; ++j)
          {
            double rest = tensor[i][j];
            for (unsigned int k = 0; k < i; ++k)
              rest -= root[k][i] * root[k][j];
            root[i][j] = i == j ? std::sqrt(rest) : rest / root[i][i];
          }
      return root;
    }

    /// @p row = Σ direction[d] gradients[d].
    template <int dim>
    void combine(const Tensor<1, dim> &direction,
                 const Matrix         &gradients,
                 double               *row)
    {
      const std::size_t n     = gradients.columns();
      const double     *first = gradients[0];
#pragma omp simd
      for (std::size_t i = 0; i < n; ++i)
        {
          double sum = 0;
          for (unsigned int d = 0; d < dim; ++d)
            sum += direction[d] * first[d * n + i];
          row[i] = sum;
        }
    }
  } // namespace

  template <int dim>
  LocalTerms<dim>::LocalTerms(const Equation<dim> &equation)
    : equation(equation)
    , grid(equation.grid())
    , basis(TensorBasis<dim>::of_degree(grid.options.degree))
    , whole_cell_values(basis.values_at(points_of(grid.whole_cell)))
    , stabilization(basis)
  {}

  template <int dim>
  Matrix LocalTerms<dim>::energy(const Part part) const
  {
    const Coefficients<dim> &material = grid.coefficients(part);
    const CellShape<dim>    &shape    = grid.shape_of(part);
    const unsigned int       n        = basis.size;

    // The matrix is Rᵀ R for rows R, gathered in batches that fit the cache.
    Matrix              result(n, n), rows(0, n), gradients(dim, n);
    std::vector<double> values(n);
    MappedPoint<dim>    mapped;
    Tensor<2, dim>      root;
    double              scale = 0;
    for (const auto &q : grid.rule(part))
      {
        shape.move(mapped, q.unit);
        if (scale == 0 || !material.constant_conductivity || !shape.is_affine())
          root = root_of(equation.conductivity({part, q.unit, mapped.point})) *
                 mapped.covariant;
        const double weight = q.weight * mapped.volume *
                              grid.sweep(mapped.point) / equation.scale(part),
                     root_weight = std::sqrt(weight);
        const double reaction = material.reaction(mapped.point, equation.time);
        scale += weight * root.norm_square() / dim;

        basis.evaluate(q.unit, values.data(), gradients[0]);
        double *row = rows.append(reaction > 0 ? dim + 1 : dim);
        for (unsigned int d = 0; d < dim; ++d, row += n)
          combine<dim>(root_weight * root[d], gradients, row);
        for (unsigned int i = 0; i < n && reaction > 0; ++i)
          row[i] = root_weight * std::sqrt(reaction) * values[i];
        if (rows.rows() >= 256)
          {
            add_gram(1, rows, result);
            rows.reset(0, n);
          }
      }
    add_gram(1, rows, result);
    if (!grid.is_whole(part))
      stabilization.add(scale, grid.rule(part), result);
    return result;
  }

  template <int dim>
  void LocalTerms<dim>::add_shift(const Part        part,
                                  Matrix           &matrix,
                                  const std::size_t first) const
  {
    if (!equation.has_shift(part))
      return;
    Matrix           rows(0, basis.size), mass(basis.size, basis.size);
    MappedPoint<dim> mapped;
    double           sinks = 0;
    for (unsigned int k = 0; k < grid.rule(part).size(); ++k)
      {
        const UnitPoint<dim> &q = grid.rule(part)[k];
        grid.shape_of(part).move(mapped, q.unit);
        const Location<dim> at{part, q.unit, mapped.point, k};
        const double measure = q.weight * mapped.volume * grid.sweep(at.point),
                     stored  = equation.rate.leading > 0 ?
                                 equation.rate.leading * equation.capacity(at) :
                                 0,
                     sink    = equation.sink(at, stored),
                     weight  = measure * (stored + sink);
        double *row          = rows.append();
        basis.evaluate(q.unit, row);
        std::transform(row,
                       row + basis.size,
                       row,
                       [root = std::sqrt(weight)](const double value) {
                         return root * value;
                       });
        sinks += measure * std::max(0., sink);
      }
    add_gram(1, rows, mass);

    // The sinks' share only keeps the matrix definite, since the load has no
    // term to match it.
    constexpr double share_of_sinks = 1e-6;
    const auto      &storage        = equation.rate.storage;
    if (!grid.is_whole(part))
      stabilization.add(share_of_sinks * sinks +
                          (storage ? equation.rate.leading *
                                       storage->stabilization_scale(part) :
                                     0),
                        grid.rule(part),
                        mass);
    matrix.add(1 / equation.scale(part), mass, first);
  }

  template <int dim>
  void LocalTerms<dim>::outweigh_round_off(const Part        part,
                                           Matrix           &matrix,
                                           const std::size_t first) const
  {
    constexpr double thin = 0.01, share = 1e-13;
    if (grid.fraction(part) > thin)
      return;
    double largest = 0;
    for (std::size_t i = first; i < first + basis.size; ++i)
      largest = std::max(largest, matrix[i][i]);
    Matrix form(basis.size, basis.size);
    stabilization.add_evenly(share * largest, form);
    matrix.add(1, form, first);
  }

  template <int dim>
  typename LocalTerms<dim>::Sources LocalTerms<dim>::add_load(const Part part,
                                                              double *rhs) const
  {
    if (equation.variation != nullptr)
      {
        Sources sums;
        for (unsigned int i = 0; i < basis.size; ++i)
          {
            rhs[i] += equation.variation->load(part)[i];
            sums.gross += std::abs(equation.variation->load(part)[i]);
          }
        return sums;
      }
    for (unsigned int i = 0; i < basis.size && equation.rate.past_content; ++i)
      rhs[i] -= (*equation.rate.past_content)[part][i];
    if (const Coefficients<dim> &material = grid.coefficients(part);
        !material.material.source &&
        !(equation.rate.leading > 0 && material.capacity_law.depends_on_u()))
      return {};
    const Rule<dim>                 &rule = grid.rule(part);
    thread_local Matrix              cut_values;
    thread_local std::vector<double> loads;
    if (!grid.is_whole(part))
      {
        cut_values.reshape(rule.size(), basis.size);
        for (std::size_t q = 0; q < rule.size(); ++q)
          basis.evaluate(rule[q].unit, cut_values[q]);
      }
    const Matrix &values = grid.is_whole(part) ? whole_cell_values : cut_values;

    loads.resize(rule.size());
    MappedPoint<dim> mapped;
    Sources          sums;
    for (unsigned int q = 0; q < rule.size(); ++q)
      {
        grid.shape_of(part).move(mapped, rule[q].unit);
        const double weight =
          rule[q].weight * mapped.volume * grid.sweep(mapped.point);
        const auto [load, source] =
          equation.load({part, rule[q].unit, mapped.point, q});
        loads[q] = weight * load;
        sums.gross += std::abs(loads[q]);
        sums.source += weight * source;
      }
    add_transposed(1, values, loads.data(), rhs);
    return sums;
  }

  template <int dim>
  Traces LocalTerms<dim>::traces(const Part                            part,
                                 const std::vector<SurfacePoint<dim>> &points,
                                 const std::size_t first) const
  {
    const unsigned int n = basis.size;
    Traces             result{
      Matrix(points.size(), n), Matrix(points.size(), n), first, part};
    Matrix           gradients(dim, n);
    MappedPoint<dim> mapped;
    for (std::size_t q = 0; q < points.size(); ++q)
      {
        const double root_weight = std::sqrt(points[q].weight);
        grid.shape_of(part).move(mapped, points[q].unit);
        basis.evaluate(points[q].unit, result.values[q], gradients[0]);
        for (unsigned int i = 0; i < n; ++i)
          result.values[q][i] *= root_weight;
        combine<dim>(
          root_weight / equation.scale(part) * points[q].normal *
            equation.conductivity({part, points[q].unit, points[q].point}) *
            mapped.covariant,
          gradients,
          result.fluxes[q]);
      }
    return result;
  }

  template <int dim>
  double
  LocalTerms<dim>::usual_trace_constant(const Part              part,
                                        const SurfaceRule<dim> &points) const
  {
    double sum = 0, measure = 0;
    for (const auto &q : points)
      {
        sum += q.weight * q.normal *
               equation.conductivity({part, q.unit, q.point}) * q.normal;
        measure += q.weight;
      }
    return sum / measure * basis.degree * basis.degree /
           (grid.shape_of(part).size() * equation.scale(part));
  }

  double trace_constant(const Traces &traces, Matrix energy)
  {
    // Constants have neither flux nor energy. Giving energy to the one value
    // with the largest diagonal entry removes them and changes nothing else.
    std::size_t largest = 0;
    for (std::size_t i = 0; i < energy.rows(); ++i)
      if (energy[i][i] > energy[largest][largest])
        largest = i;
    energy[largest][largest] *= 2;

    Matrix flux_norm(energy.rows(), energy.rows());
    add_gram(1, traces.fluxes, flux_norm);
    if (!cholesky(energy))
      throw ComputationError("A cut cell's matrix is not positive definite. "
                             "Change Domain/Cells a little.");
    return std::max(eigenvalue_bound(flux_norm, energy),
                    std::numeric_limits<double>::min());
  }

  Coupling::Coupling(const std::array<double, 2> &trace_constants,
                     const double                 safety)
    : shares{trace_constants[1] / (trace_constants[0] + trace_constants[1]),
             trace_constants[0] / (trace_constants[0] + trace_constants[1])}
    , epsilon((1 / trace_constants[0] + 1 / trace_constants[1]) / safety)
  {}

  TotalFlux add_coupling(const Traces              &behind,
                         const Traces              &ahead,
                         const Coupling            &coupling,
                         const std::vector<Jumps>  &jumps,
                         const std::vector<double> &weights,
                         LocalSystem               &system,
                         const std::vector<double> &excess)
  {
    // With F the mean of n·β grad u, R the resistance and ε the inverse
    // penalty, the form is
    //   ([u] + εF(u), [φ] + εF(φ)) / (R + ε) - ε (F(u), F(φ)).
    const double share_behind = coupling.shares[0],
                 share_ahead = coupling.shares[1], epsilon = coupling.epsilon;

    const std::size_t n = behind.values.columns(), size = system.rhs.size();
    Matrix    mean(weights.size(), size), mismatch(weights.size(), size);
    TotalFlux flux{0,
                   {{behind.part, std::vector<double>(n)},
                    {ahead.part, std::vector<double>(n)}}};
    for (std::size_t q = 0; q < weights.size(); ++q)
      {
        const Jumps  given       = jumps.empty() ? Jumps() : jumps[q];
        const double root_weight = std::sqrt(weights[q]);
        const double scale       = 1 / std::sqrt(given.resistance + epsilon);
        // The resistance acts on the plain mean, not on the weighted one.
        const double known = excess.empty() ? 0 : epsilon * excess[q],
                     jump  = given.solution + known -
                            given.resistance * (share_behind - share_ahead) *
                              given.source / 2;
        const auto add = [&](const Traces &traces,
                             const double  sign,
                             const double  share,
                             const double  other_share) {
          for (std::size_t i = 0, column = traces.first; i < n; ++i, ++column)
            {
              mean[q][column]     = share * traces.fluxes[q][i];
              mismatch[q][column] = scale * (sign * traces.values[q][i] +
                                             epsilon * mean[q][column]);
              system.rhs[column] +=
                root_weight *
                (scale * jump * mismatch[q][column] - known * mean[q][column] +
                 given.source * other_share * traces.values[q][i]);
            }
        };
        add(behind, -1, share_behind, share_ahead);
        add(ahead, 1, share_ahead, share_behind);

        flux.constant +=
          weights[q] * (scale * scale * jump - given.source * share_ahead);
        flux.source += weights[q] * given.source;
        for (std::size_t i = 0; i < n; ++i)
          {
            flux.terms[0].second[i] -=
              root_weight * scale * mismatch[q][behind.first + i];
            flux.terms[1].second[i] -=
              root_weight * scale * mismatch[q][ahead.first + i];
          }
      }
    if (system.has_matrix())
      {
        add_gram(1, mismatch, system.matrix);
        add_gram(-epsilon, mean, system.matrix);
      }
    return flux;
  }

  template class LocalTerms<1>;
  template class LocalTerms<2>;
  template class LocalTerms<3>;
} // namespace Interflux::internal
