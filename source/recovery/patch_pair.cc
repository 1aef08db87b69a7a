#include <interflux/internal/recovery/patch_pair.h>

namespace Interflux::internal
{
  namespace
  {
    /// Leave only the share @p kept of @p direction in the start of @p row.
    void
    weaken(const std::vector<double> &direction, const double kept, double *row)
    {
      const std::size_t size   = direction.size();
      const double      factor = dot(size, direction.data(), row) /
                            dot(size, direction.data(), direction.data());
      for (std::size_t q = 0; q < size; ++q)
        row[q] -= (1 - kept) * factor * direction[q];
    }

    /// The root mean square by which a @p step in the coefficients moves a
    /// @p pair of fits at their values, each side relative to its @p noise.
    template <int dim>
    double shift(const std::array<SideFit<dim>, 2> &pair,
                 const std::array<double, 2>       &noise,
                 const std::vector<double>         &step)
    {
      double        square = 0;
      const double *own    = step.data();
      for (const Side side : both_sides)
        {
          const Matrix &normal = pair[side].normal_matrix;
          for (std::size_t k = 0; k < normal.rows(); ++k)
            square += own[k] * dot(normal.rows(), normal[k], own) /
                      (noise[side] * noise[side]);
          own += normal.rows();
        }
      return std::sqrt(std::max(0., square) /
                       (pair[inside].weight + pair[outside].weight));
    }
  } // namespace

  template <int dim>
  PairFit<dim>::PairFit(const Samples<dim> &samples,
                        const unsigned int  degree_of_u)
    : sides{{{samples, degree_of_u}, {samples, degree_of_u}}}
    , degree_of_u(degree_of_u)
  {}

  template <int dim>
  std::array<Patch<dim>, 2> PairFit<dim>::fit(const Ball<dim> &ball,
                                              const double     held)
  {
    find_contacts(ball.with_radius(held));
    if (contacts.points.empty())
      return {{sides[inside].patch(ball), sides[outside].patch(ball)}};
    Pair pair = {{sides[inside].fit(ball), sides[outside].fit(ball)}};
    const std::array<double, 2> noise = relative_noise(pair);
    write_conditions(pair, noise, ball);
    return solve(std::move(pair), noise, ball);
  }

  template <int dim>
  const typename Samples<dim>::Contact &
  PairFit<dim>::contact(const Side side, const std::size_t q) const
  {
    return sides[side]
      .samples.contacts[side == inside ? contacts.indices[q] : twins[q]];
  }

  template <int dim>
  void PairFit<dim>::find_contacts(const Ball<dim> &ball)
  {
    // Only facets that both sides reach count. The far surface of a layer
    // borders on another body.
    const Samples<dim>                      &samples = sides[inside].samples;
    std::array<std::vector<unsigned int>, 2> reached;
    for (const Side side : both_sides)
      {
        for (const unsigned int c : sides[side].cells_within(ball.radius))
          for (const auto &[number, on] : samples.cells[c].facets)
            if (on == side)
              reached[side].push_back(number);
        std::sort(reached[side].begin(), reached[side].end());
      }

    contacts.clear();
    twins.clear();
    for (const unsigned int number : reached[inside])
      if (std::binary_search(
            reached[outside].begin(), reached[outside].end(), number))
        {
          const auto &ranges = samples.wall(number).contacts;
          const auto [first, end] =
            first_or_rest(ranges[inside], dim == 3 && ball.radius > 4.5);
          for (unsigned int i = first; i < end; ++i)
            {
              const unsigned int twin =
                i - ranges[inside][0] + ranges[outside][0];
              const auto &one = samples.contacts[i];
              contacts.take(
                ball,
                i,
                one.point,
                one.is_exact *
                  std::min(one.weight, samples.contacts[twin].weight));
              twins.resize(contacts.indices.size(), twin);
            }
        }
  }

  template <int dim>
  std::array<double, 2> PairFit<dim>::relative_noise(const Pair &pair) const
  {
    // Each side's data weigh by their own misfit, so that the side with the
    // smaller flux does not inherit the other's error. A thin side has too few
    // values to show its noise, but has at least what the other one passes on.
    std::array<double, 2> conductivity{}, noise{};
    for (const Side side : both_sides)
      for (std::size_t q = 0; q < contacts.points.size(); ++q)
        conductivity[side] += contact(side, q).conormal.norm();
    const double largest = std::max(pair[inside].misfit, pair[outside].misfit);
    for (const Side side : both_sides)
      noise[side] = std::max(
        {largest > 0 ? pair[side].misfit / largest : 1,
         0.7 * std::min(1., conductivity[1 - side] / conductivity[side]),
         1e-14});
    return noise;
  }

  template <int dim>
  void PairFit<dim>::write_conditions(const Pair                  &pair,
                                      const std::array<double, 2> &noise,
                                      const Ball<dim>             &ball)
  {
    // Each condition weighs by the noise that the two sides bring to it. With a
    // fifth of this strength the error doubles on fine grids, and with five
    // times as much it does on coarse ones.
    const double      strength = (degree_of_u == 1 ? 4 : 2) * ball.radius;
    const std::size_t m        = contacts.points.size(),
                      n_inside = pair[inside].coefficients.size();
    std::vector<double>                on_jump(m), on_flux(m);
    std::array<std::vector<double>, 2> shares = {{on_jump, on_jump}};
    make_conditions(
      n_inside + pair[outside].coefficients.size(), 2 * m, conditions);
    targets.assign(conditions.columns(), 0.);
    for (std::size_t q = 0; q < m; ++q)
      {
        std::array<double, 2> flux_noise{};
        for (const Side side : both_sides)
          flux_noise[side] =
            contact(side, q).conormal.norm() * noise[side] / ball.cell_size();
        const double both = std::hypot(flux_noise[inside], flux_noise[outside]);
        // A resistance takes the mean flux from the side that knows it better.
        for (const Side side : both_sides)
          shares[side][q] =
            Utilities::fixed_power<2>(flux_noise[1 - side] / both);

        const Jumps &given  = contact(inside, q).jumps;
        const double weight = strength * contacts.weights[q];
        on_jump[q]          = weight / std::hypot(noise[inside],
                                         given.factor * noise[outside],
                                         given.resistance * flux_noise[inside] *
                                           (flux_noise[outside] / both));
        on_flux[q]          = weight / both;
        targets[q] =
          on_jump[q] *
          (given.solution -
           (given.factor * pair[outside].level - pair[inside].level) -
           given.resistance * (shares[inside][q] - shares[outside][q]) *
             given.source / 2);
        targets[m + q] = on_flux[q] * given.source;
      }

    for (const Side side : both_sides)
      {
        const double sign = side == inside ? -1 : 1;
        table.reset(pair[side].basis, contacts.points, 1);
        table.add_term(-1, -1, [&](const std::size_t q) {
          return (side == inside ? -1 : contact(side, q).jumps.factor) *
                 on_jump[q];
        });
        for (int d = 0; d < dim; ++d)
          table.add_term(d, -1, [&](const std::size_t q) {
            return -on_jump[q] * contact(side, q).jumps.resistance *
                   shares[side][q] * contact(side, q).conormal[d];
          });
        table.write(conditions, 0, side * n_inside);
        for (int d = 0; d < dim; ++d)
          table.add_term(d, -1, [&](const std::size_t q) {
            return -sign * on_flux[q] * contact(side, q).conormal[d];
          });
        table.write(conditions, m, side * n_inside);
      }

    // At degree 1 the cut cells give u_h a false jump of order h², which would
    // tilt both patches. So the jump's mean weighs little, and a little more
    // where a side is too thin to have many nodes.
    if (degree_of_u > 1)
      return;
    const auto [thin, thick] =
      std::minmax(pair[inside].weight, pair[outside].weight);
    const double kept = 0.02 * std::max(0.4, 1 - thin / (0.4 * thick));
    weaken(on_jump, kept, targets.data());
    for (std::size_t k = 0; k < conditions.rows(); ++k)
      weaken(on_jump, kept, conditions[k]);
  }

  template <int dim>
  std::array<Patch<dim>, 2> PairFit<dim>::solve(
    Pair pair, const std::array<double, 2> &noise, const Ball<dim> &ball)
  {
    // Solving for the change keeps the digits that normal equations lose.
    std::vector<double> step     = pair[inside].coefficients;
    const std::size_t   n_inside = step.size();
    step.insert(step.end(),
                pair[outside].coefficients.begin(),
                pair[outside].coefficients.end());
    add_transposed(-1, conditions, step.data(), targets.data());

    const Matrix gram = outer_gram(conditions);
    Matrix       matrix;
    const auto   find_step = [&](const double firmness) {
      matrix = gram;
      for (const Side side : both_sides)
        {
          const double weight = 1 / (firmness * noise[side] * noise[side]);
          matrix.add(weight, pair[side].normal_matrix, side * n_inside);
          for (std::size_t k = 0; k < pair[side].defect.size(); ++k)
            step[side * n_inside + k] = weight * pair[side].defect[k];
        }
      add_product(1, conditions, targets.data(), step.data());
      solve_normal_equations(matrix, contacts.points[0], step);
    };
    find_step(1);

    // The `noise` is relative to this.
    const double misfit = std::max(pair[inside].misfit, pair[outside].misfit);

    // On a sharp bend only constants meet the conditions, which then flatten
    // both patches. So they give way once they move the patches by more than
    // twice the misfit.
    const double allowed = 2 * misfit, moved = shift(pair, noise, step);
    const double firmness =
      moved > allowed ?
        std::max(1e-6, Utilities::fixed_power<4>(allowed / moved)) :
        1;
    if (firmness < 1)
      find_step(firmness);

    std::array<Patch<dim>, 2> patches;
    for (const Side side : both_sides)
      {
        SideFit<dim> &fit = pair[side];
        for (std::size_t k = 0; k < fit.coefficients.size(); ++k)
          fit.coefficients[k] += step[side * n_inside + k];
        patches[side] = {{fit.basis, fit.coefficients},
                         ball.radius,
                         misfit * noise[side],
                         misfit / std::sqrt(firmness) *
                           sides[side].standard_error(
                             fit.basis, ball, matrix, side * n_inside),
                         fit.slope};
      }
    return patches;
  }

  template class PairFit<1>;
  template class PairFit<2>;
  template class PairFit<3>;
} // namespace Interflux::internal
