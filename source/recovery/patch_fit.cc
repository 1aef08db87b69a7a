#include <interflux/internal/recovery/patch_fit.h>

#include <queue>

namespace Interflux::internal
{
  namespace
  {
    /**
     * A higher degree follows u further, so that a larger ball can average the
     * noise. Each one more nearly doubles the cost in 3D, where small balls
     * have too few nodes for more harmonics.
     */
    unsigned int patch_degree(const int          dim,
                              const unsigned int degree_of_u,
                              const bool         is_harmonic)
    {
      if (dim == 3 && is_harmonic)
        return std::max(6U, degree_of_u + 3);
      const unsigned int more = dim == 3 ? 5 : is_harmonic ? 8 : 6;
      return degree_of_u + more - (degree_of_u == 1 ? 1 : 0);
    }

    /// Call @p action with the axes of each derivative in the equation, and
    /// with a function that gives its coefficient at a sample.
    template <int dim, typename Action>
    void for_terms(const Action &action)
    {
      using Sample = typename Samples<dim>::Equation;
      for (int i = 0; i < dim; ++i)
        {
          for (int j = i; j >= 0; --j)
            action(i, j, [&](const Sample &at) {
              return (i == j ? -1 : -2) * at.conductivity[i][j];
            });
          action(i, -1, [&](const Sample &at) { return -at.drift[i]; });
        }
      action(-1, -1, [](const Sample &at) { return at.reaction; });
    }

    /// The equation's operator, if it is the same at all @p chosen samples.
    template <int dim>
    std::vector<typename PatchGram<dim>::Term>
    common_operator(const std::vector<typename Samples<dim>::Equation> &samples,
                    const std::vector<unsigned int>                    &chosen)
    {
      const auto &first = samples[chosen.at(0)];
      for (const unsigned int k : chosen)
        if (samples[k].conductivity != first.conductivity ||
            samples[k].drift != first.drift ||
            samples[k].reaction != first.reaction)
          return {};
      std::vector<typename PatchGram<dim>::Term> terms;
      for_terms<dim>([&](const int i, const int j, const auto &coefficient) {
        terms.push_back({{{i, j}}, coefficient(first)});
      });
      return terms;
    }

    /// Whether two cells' parts face each other across the other material.
    template <typename Cell>
    bool have_gap(const Cell &a, const Cell &b)
    {
      const auto offset = b.centroid - a.centroid;
      return a.outward * b.outward < -0.5 && a.outward * offset > 0 &&
             b.outward * offset < 0;
    }
  } // namespace

  template <int dim>
  PatchFit<dim>::PatchFit(const Samples<dim> &samples,
                          const unsigned int  degree_of_u)
    : samples(samples)
    , degree_of_u(degree_of_u)
    , cell_stamps(samples.cells.size())
    , vertex_stamps(samples.n_vertices())
    , value_stamps(samples.values.size())
  {}

  template <int dim>
  void PatchFit<dim>::find_cells(const std::vector<unsigned int> &seeds,
                                 const Ball<dim>                 &ball)
  {
    // Nearest first, so that each cell is reached by its innermost path.
    using Entry = std::pair<double, unsigned int>;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
    const auto visit = [&](const unsigned int from, const double radius) {
      cells.push_back(from);
      radii.push_back(radius);
      const auto &origin = samples.cells[from];
      for (const unsigned int v : origin.vertices)
        if (origin.measure > 0 ||
            std::exchange(vertex_stamps[v], stamp) != stamp)
          for (const unsigned int c : samples.cells_at(v))
            if (cell_stamps[c] != stamp && !have_gap(origin, samples.cells[c]))
              {
                cell_stamps[c]      = stamp;
                const auto &cell    = samples.cells[c];
                Point<dim>  nearest = ball.center;
                for (unsigned int d = 0; d < dim; ++d)
                  nearest[d] = std::clamp(nearest[d],
                                          cell.center[d] - cell.extents[d] / 2,
                                          cell.center[d] + cell.extents[d] / 2);
                if (const double rest = ball.window(nearest); rest > 0)
                  queue.emplace(
                    std::max(radius,
                             ball.radius *
                               std::sqrt(1 - rest / ball.window(ball.center))),
                    c);
              }
    };
    ++stamp;
    cells.clear();
    radii.clear();
    is_harmonic = samples.is_harmonic(seeds.at(0));
    for (const unsigned int c : seeds)
      cell_stamps[c] = stamp;
    for (const unsigned int c : seeds)
      visit(c, 0);
    while (!queue.empty())
      {
        const auto [radius, c] = queue.top();
        queue.pop();
        visit(c, radius);
      }
  }

  template <int dim>
  SideFit<dim> PatchFit<dim>::fit(const Ball<dim> &ball)
  {
    gather(ball);
    Assert(!cells.empty(), ExcMessage("Call find_cells() first."));
    SideFit<dim> result;
    result.basis = choose_basis(ball);
    // The fit is to u less one of its values, which keeps the digits.
    result.level =
      !values.indices.empty()   ? samples.values[values.indices[0]].u :
      !contacts.indices.empty() ? samples.contacts[contacts.indices[0]].u :
                                  0;
    result.slope = slope_of_values(result.level);
    write_conditions(result, ball);
    solve(result);
    if (samples.least_noise > 0)
      result.misfit = std::hypot(
        result.misfit, samples.least_noise * result.slope * ball.cell_size());
    return result;
  }

  template <int dim>
  Patch<dim> PatchFit<dim>::patch(const Ball<dim> &ball)
  {
    const SideFit<dim> alone = fit(ball);
    return {{alone.basis, alone.coefficients},
            ball.radius,
            alone.misfit,
            alone.misfit * standard_error(alone.basis, ball, factor, 0),
            alone.slope};
  }

  template <int dim>
  void PatchFit<dim>::gather(const Ball<dim> &ball)
  {
    for (Selection<dim> *selection :
         {&values, &contacts, &equations, &prescribed})
      selection->clear();
    const double size = longest(ball.extents);
    const auto   near = cells_within(ball.radius);

    ++stamp;
    for (const unsigned int c : near)
      for (unsigned int k = samples.cells[c].values[0];
           k < samples.cells[c].values[1];
           ++k)
        if (const unsigned int i = samples.value_lists[k];
            std::exchange(value_stamps[i], stamp) != stamp)
          {
            // Values from cells of a coarser level are that much less exact.
            const auto  &value = samples.values[i];
            const double ratio = 1.3 * size / value.cell_size;
            values.take(
              ball,
              i,
              value.point,
              value.weight *
                (ratio >= 1 ? 1 : std::pow(ratio, dim + 2 * degree_of_u + 2)));
          }

    // A large ball has enough samples with one for each cell. The equation
    // needs about as many layers of them as the patch's degree.
    const bool few_equations =
      ball.radius >
      (dim == 3 ? 3.3 : 0.7 * patch_degree(dim, degree_of_u, false));
    const bool few_contacts = dim == 3 && ball.radius > 2.6;
    for (const unsigned int c : near)
      {
        const auto &cell = samples.cells[c];
        equations.take_all(ball,
                           samples.equations,
                           cell.is_cut > 0 ?
                             cell.equations :
                             first_or_rest(cell.equations, few_equations),
                           0.5);
        // From about 30 on, conditions hold as if imposed.
        const double firm = 300;
        prescribed.take_all(ball, samples.conditions, cell.conditions, firm);
        for (const auto &[number, side] : cell.facets)
          {
            const auto &wall = samples.wall(number);
            // The raw solution on the interface is less accurate than at the
            // nodes. It matters only where a side is too thin to have any.
            contacts.take_all(ball,
                              samples.contacts,
                              first_or_rest(wall.contacts[side], few_contacts),
                              5e-3);
            equations.take_all(
              ball, samples.equations, wall.equations[side], 0.5);
            prescribed.take_all(
              ball, samples.conditions, wall.conditions, firm);
          }
      }
  }

  template <int dim>
  PatchBasis<dim> PatchFit<dim>::choose_basis(const Ball<dim> &ball) const
  {
    // Centred on the data, which keeps the normal equations well conditioned.
    Tensor<1, dim> mean, square;
    double         total = std::numeric_limits<double>::min();
    for (std::size_t q = 0; q < values.points.size(); ++q)
      {
        const Tensor<1, dim> offset = values.points[q] - ball.center;
        total += values.weights[q];
        mean += values.weights[q] * offset;
        square += values.weights[q] * schur_product(offset, offset);
      }
    PatchBasis<dim> basis;
    basis.origin = ball.center + mean / total;
    for (unsigned int d = 0; d < dim; ++d)
      {
        const double variance =
          square[d] / total - Utilities::fixed_power<2>(mean[d] / total);
        basis.inverse_scale[d] =
          1 / std::max(2.2 * std::sqrt(std::max(0., variance)),
                       0.3 * ball.extents[d]);
      }
    basis.is_harmonic = is_harmonic;
    if (basis.is_harmonic)
      std::fill_n(
        basis.inverse_scale.begin_raw(), dim, -longest(-basis.inverse_scale));

    const std::size_t n_samples = n_conditions() - prescribed.points.size();
    basis.degree = patch_degree(dim, degree_of_u, basis.is_harmonic);
    // Linear elements leave a small disc so few nodes that more terms than
    // these follow their noise, and the flux stops converging.
    if (dim < 3 && degree_of_u == 1 && ball.radius < 3.1)
      basis.degree = std::min(basis.degree, 4U);
    while (basis.degree > 1 &&
           (basis.is_harmonic ? 4 : 3) * basis.size() > 2 * n_samples)
      --basis.degree;
    AssertIndexRange(basis.degree, patch_degree_limit);
    return basis;
  }

  template <int dim>
  double PatchFit<dim>::slope_of_values(const double level) const
  {
    // The variance of u over that of the points along one axis.
    Tensor<1, dim> place;
    double         total = 0, sum = 0, u_square = 0, place_square = 0;
    for (std::size_t q = 0; q < values.points.size(); ++q)
      {
        const double weight = values.weights[q] * values.weights[q],
                     u      = samples.values[values.indices[q]].u - level;
        const Tensor<1, dim> offset = values.points[q] - values.points[0];
        total += weight;
        sum += weight * u;
        u_square += weight * u * u;
        place += weight * offset;
        place_square += weight * offset.norm_square();
      }
    const double spread = total * place_square - place.norm_square();
    return spread > 0 ?
             std::sqrt(dim * std::max(0., total * u_square - sum * sum) /
                       spread) :
             0;
  }

  template <int dim>
  template <typename Function>
  void PatchFit<dim>::add_term(const Selection<dim> &selection,
                               const int             i,
                               const int             j,
                               const Function       &factor)
  {
    table.add_term(i, j, [&](const std::size_t q) {
      return selection.weights[q] * factor(selection.indices[q]);
    });
  }

  template <int dim>
  template <typename Function>
  void PatchFit<dim>::equate(const Selection<dim> &selection,
                             const Function       &target)
  {
    table.write(conditions, targets.size());
    for (std::size_t q = 0; q < selection.weights.size(); ++q)
      targets.push_back(selection.weights[q] * target(selection.indices[q]));
  }

  template <int dim>
  void PatchFit<dim>::write_conditions(const SideFit<dim> &fit,
                                       const Ball<dim>    &ball)
  {
    make_conditions(fit.basis.size(), n_conditions(), conditions);
    targets.clear();
    const auto add_values = [&](const Selection<dim> &selection,
                                const auto           &list,
                                const unsigned int    derivatives) {
      table.reset(fit.basis, selection.points, derivatives);
      add_term(selection, -1, -1, [](unsigned int) { return 1.; });
      equate(selection,
             [&](const unsigned int k) { return list[k].u - fit.level; });
    };
    add_values(values, samples.values, 0);
    add_values(contacts, samples.contacts, 1);

    // A raw flux counts like the value that its error causes within a cell.
    const double size     = ball.cell_size();
    const auto   per_flux = [&](const unsigned int k) {
      const auto &contact = samples.contacts[k];
      return 0.25 * size * std::sqrt(contact.trust) /
             (contact.conormal.norm() * degree_of_u * degree_of_u);
    };
    for (int d = 0; d < dim; ++d)
      add_term(contacts, d, -1, [&](const unsigned int k) {
        return per_flux(k) * samples.contacts[k].conormal[d];
      });
    equate(contacts, [&](const unsigned int k) {
      return per_flux(k) * samples.contacts[k].flux;
    });
    if (!prescribed.points.empty())
      {
        const auto &given = samples.conditions;
        table.reset(fit.basis, prescribed.points, 1);
        add_term(prescribed, -1, -1, [&](const unsigned int k) {
          return given[k].value_factor;
        });
        for (int d = 0; d < dim; ++d)
          add_term(prescribed, d, -1, [&](const unsigned int k) {
            return given[k].conormal[d];
          });
        equate(prescribed, [&](const unsigned int k) {
          return given[k].target - given[k].value_factor * fit.level;
        });
      }
    if (!equations.points.empty())
      write_equations(fit, ball);
    targets.resize(conditions.columns());
  }

  template <int dim>
  void PatchFit<dim>::write_equations(const SideFit<dim> &fit,
                                      const Ball<dim>    &ball)
  {
    // The equation's residual counts as much as the value that it would cause
    // across the ball. Less lets the fit follow the noise; more does nothing.
    const double length = ball.radius * ball.cell_size();
    const auto  &given  = samples.equations;
    for (std::size_t q = 0; q < equations.weights.size(); ++q)
      equations.weights[q] /=
        magnitude(given[equations.indices[q]].conductivity) /
          (length * length) +
        std::abs(given[equations.indices[q]].reaction);
    table.reset(fit.basis, equations.points, 2);
    for_terms<dim>([&](const int i, const int j, const auto &coefficient) {
      add_term(equations, i, j, [&](const unsigned int k) {
        return coefficient(given[k]);
      });
    });
    equate(equations, [&](const unsigned int k) {
      return given[k].source - given[k].reaction * fit.level;
    });
  }

  template <int dim>
  Matrix PatchFit<dim>::normal_matrix(const PatchBasis<dim> &basis)
  {
    // The conditions start with the values and end with the equations. Moments
    // serve both, and the columns between them are multiplied out.
    const bool sums_values = PatchGram<dim>::pays(basis, values.points.size());
    const auto terms =
      PatchGram<dim>::pays(basis, equations.points.size()) ?
        common_operator<dim>(samples.equations, equations.indices) :
        std::vector<typename PatchGram<dim>::Term>();
    Matrix matrix =
      outer_gram(conditions,
                 sums_values ? values.points.size() : 0,
                 terms.empty() ? conditions.columns() :
                                 n_conditions() - equations.points.size());
    if (sums_values)
      matrix.add(1, gram.of_values(basis, values.points, values.weights));
    if (!terms.empty())
      matrix.add(
        1, gram.of_operator(terms, basis, equations.points, equations.weights));
    return matrix;
  }

  template <int dim>
  void PatchFit<dim>::solve(SideFit<dim> &fit)
  {
    // Coefficients that the data leave open go to zero.
    const std::size_t n = conditions.rows();
    fit.normal_matrix   = normal_matrix(fit.basis);
    const double total  = fit.normal_matrix[0][0];
    for (std::size_t k = 0; k < n; ++k)
      fit.normal_matrix[k][k] += 1e-13 * (fit.normal_matrix[k][k] + total) +
                                 std::numeric_limits<double>::min();
    factor = fit.normal_matrix;
    fit.coefficients.assign(n, 0.);
    add_product(1, conditions, targets.data(), fit.coefficients.data());
    solve_normal_equations(factor, fit.basis.origin, fit.coefficients);
    add_transposed(-1, conditions, fit.coefficients.data(), targets.data());
    fit.defect.assign(n, 0.);
    add_product(1, conditions, targets.data(), fit.defect.data());

    fit.weight = std::numeric_limits<double>::min();
    for (const auto *weights : {&values.weights, &contacts.weights})
      fit.weight += dot(weights->size(), weights->data(), weights->data());
    // Only the values of u_h count, which come first.
    const std::size_t n_values =
      values.weights.size() + contacts.weights.size();
    fit.misfit =
      std::sqrt(dot(n_values, targets.data(), targets.data()) / fit.weight);
  }

  template <int dim>
  double PatchFit<dim>::standard_error(const PatchBasis<dim> &basis,
                                       const Ball<dim>       &ball,
                                       const Matrix          &factor,
                                       const std::size_t      first)
  {
    // A linear functional l of the coefficients has the variance |L⁻¹ l|², for
    // each unit of weight that one value has.
    double variance = 0;
    table.reset(basis, {ball.center}, 1);
    for (int d = 0; d < dim; ++d)
      {
        Matrix functional(factor.rows(), 1);
        table.add_term(d, -1, [](std::size_t) { return 1.; });
        table.write(functional, 0, first);
        forward_solve(factor, functional[0]);
        variance += dot(factor.rows(), functional[0], functional[0]);
      }
    for (unsigned int d = 0; d < dim; ++d)
      variance *= ball.extents[d] / degree_of_u;
    // That holds for independent noise. But where the interface runs along the
    // grid, the errors of many cells agree, and a large ball averages less.
    return std::sqrt(variance) * std::max(1., ball.radius / 5);
  }

  template class PatchFit<1>;
  template class PatchFit<2>;
  template class PatchFit<3>;
} // namespace Interflux::internal
