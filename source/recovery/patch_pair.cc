#include <interflux/internal/recovery/patch_blend.h>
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
  } // namespace

  template <int dim>
  PairFit<dim>::PairFit(const std::array<Samples<dim>, 2> &samples,
                        const unsigned int                 degree_of_u)
    : sides{{{samples[inside], degree_of_u}, {samples[outside], degree_of_u}}}
    , degree_of_u(degree_of_u)
  {}

  template <int dim>
  typename PairFit<dim>::Pair
  PairFit<dim>::fit(const std::array<std::vector<unsigned int>, 2> &seeds,
                    const Ball<dim>                                &largest,
                    const double                                    least)
  {
    for (const Side side : both_sides)
      sides[side].find_cells(seeds[side], largest);

    // Where the grid barely resolves u, a wider step can miss the best radius
    // at three times the error. Large balls in 3D belong to fine grids, and
    // cost too much for more than two.
    const bool   is_large    = largest.radius > (dim == 3 ? 4.58 : 7);
    const double range       = largest.radius / least;
    const double widest_step = dim == 3        ? (is_large ? 1.7 : 1.4) :
                               is_large        ? 1.35 :
                               degree_of_u > 2 ? 1.2 :
                                                 1.3;
    const int    steps       = std::max(
      is_large && dim == 3 ? 1 : 2,
      static_cast<int>(std::ceil(std::log(range) / std::log(widest_step))));
    // Near its rim a patch is too inexact to hold it to the interface
    // conditions, unless it is to be read there.
    const double                           held = is_large && dim == 3 ? 0.95 :
                                                  dim == 3 && degree_of_u == 2 ? 0.75 :
                                                                                 0.7;
    std::array<std::vector<Patch<dim>>, 2> ladders;
    for (int k = 0; k <= steps; ++k)
      {
        Pair pair =
          fit_once(largest.with_radius(largest.radius /
                                       std::pow(range, double(k) / steps)),
                   held);
        for (const Side side : both_sides)
          ladders[side].push_back(std::move(pair[side]));
      }

    const Samples<dim>     &samples = sides[inside].samples;
    std::vector<Point<dim>> points;
    for (const unsigned int c : seeds[inside])
      {
        const auto [first, end] = first_or_rest(
          samples.cells[c].contacts, dim == 3 && seeds[inside].size() > 1);
        for (unsigned int i = first; i < end; ++i)
          points.push_back(samples.contacts[i].point);
      }
    return {{blend(ladders[inside], points, largest.cell_size()),
             blend(ladders[outside], points, largest.cell_size())}};
  }

  template <int dim>
  bool PairFit<dim>::is_too_large(
    const std::array<std::vector<unsigned int>, 2> &seeds,
    const Ball<dim>                                &ball)
  {
    // The misfit in a small ball is the noise of u_h. That varies along the
    // interface, by up to twenty times.
    const double small = degree_of_u == 1 ? 4.5 : 3;
    if (ball.radius < 1.4 * small)
      return false;
    for (const Side side : both_sides)
      {
        PatchFit<dim> &fit    = sides[side];
        const auto     offset = [&](const unsigned int c) {
          return ball.distance_square(fit.samples.cells[c].centroid);
        };
        const unsigned int middle =
          *std::min_element(seeds[side].begin(),
                            seeds[side].end(),
                            [&](const unsigned int a, const unsigned int b) {
                              return offset(a) < offset(b);
                            });
        const Ball<dim> probe(
          fit.samples.cells[middle].centroid, ball.extents, small);
        fit.find_cells({middle}, probe);
        const double noise =
          fit.fit(probe).misfit + 1e-14 * std::abs(fit.level);
        fit.find_cells(seeds[side], ball);
        if (fit.fit(ball).misfit > 30 * noise)
          return true;
      }
    return false;
  }

  template <int dim>
  typename PairFit<dim>::Pair PairFit<dim>::fit_once(const Ball<dim> &ball,
                                                     const double     held)
  {
    Pair pair = {{sides[inside].fit(ball), sides[outside].fit(ball)}};
    find_contacts(ball.with_radius(held * ball.radius));
    if (contacts.points.empty() ||
        !(pair[inside].misfit + pair[outside].misfit > 0))
      return pair;
    const std::array<double, 2> noise = relative_noise(pair);
    write_conditions(pair, noise, ball);
    solve(noise, pair);
    return pair;
  }

  template <int dim>
  const typename Samples<dim>::Contact &
  PairFit<dim>::contact(const Side side, const std::size_t q) const
  {
    return sides[side].samples.contacts[contacts.indices[q]];
  }

  template <int dim>
  void PairFit<dim>::find_contacts(const Ball<dim> &ball)
  {
    // Only cells that both sides reach count. The far surface of a layer
    // borders on another body.
    std::array<std::vector<std::array<unsigned int, 2>>, 2> reached;
    for (const Side side : both_sides)
      {
        const PatchFit<dim> &fit = sides[side];
        for (std::size_t k = 0, n = fit.n_cells_within(ball.radius); k < n; ++k)
          if (const auto &cell = fit.samples.cells[fit.cells[k]];
              cell.measure > 0)
            reached[side].push_back(cell.contacts);
        std::sort(reached[side].begin(), reached[side].end());
      }
    contacts.clear();
    for (const auto &range : reached[inside])
      if (std::binary_search(
            reached[outside].begin(), reached[outside].end(), range))
        {
          const auto [first, end] =
            first_or_rest(range, dim == 3 && ball.radius > 4.5);
          for (unsigned int i = first; i < end; ++i)
            {
              const auto &one   = sides[inside].samples.contacts[i],
                         &other = sides[outside].samples.contacts[i];
              contacts.take(ball,
                            i,
                            one.point,
                            one.is_exact * std::min(one.weight, other.weight));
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
        {pair[side].misfit / largest,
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
    const double      strength = (degree_of_u < 4 ? 4 : 2.5) * ball.radius;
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
                                         noise[outside],
                                         given.resistance * flux_noise[inside] *
                                           (flux_noise[outside] / both));
        on_flux[q]          = weight / both;
        targets[q] =
          on_jump[q] *
          (given.solution - (sides[outside].level - sides[inside].level) -
           given.resistance * (shares[inside][q] - shares[outside][q]) *
             given.source / 2);
        targets[m + q] = on_flux[q] * given.source;
      }

    for (const Side side : both_sides)
      {
        const double sign = side == inside ? -1 : 1;
        table.reset(pair[side].basis, contacts.points, 1);
        table.add_term(
          -1, -1, [&](const std::size_t q) { return sign * on_jump[q]; });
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
      std::minmax(sides[inside].weight, sides[outside].weight);
    const double kept = 0.02 * std::max(0.4, 1 - thin / (0.4 * thick));
    weaken(on_jump, kept, targets.data());
    for (std::size_t k = 0; k < conditions.rows(); ++k)
      weaken(on_jump, kept, conditions[k]);
  }

  template <int dim>
  void PairFit<dim>::solve(const std::array<double, 2> &noise, Pair &pair)
  {
    // Solving for the change keeps the digits that normal equations lose.
    std::vector<double> step     = pair[inside].coefficients;
    const std::size_t   n_inside = step.size();
    step.insert(step.end(),
                pair[outside].coefficients.begin(),
                pair[outside].coefficients.end());
    add_transposed(-1, conditions, step.data(), targets.data());

    Matrix matrix = outer_gram(conditions);
    for (const Side side : both_sides)
      {
        const double weight = 1 / (noise[side] * noise[side]);
        matrix.add(weight, sides[side].normal_matrix, side * n_inside);
        for (std::size_t k = 0; k < sides[side].defect.size(); ++k)
          step[side * n_inside + k] = weight * sides[side].defect[k];
      }
    add_product(1, conditions, targets.data(), step.data());
    solve_normal_equations(matrix, contacts.points[0], step);

    for (const Side side : both_sides)
      for (std::size_t k = 0; k < pair[side].coefficients.size(); ++k)
        pair[side].coefficients[k] += step[side * n_inside + k];
  }

  template class PairFit<1>;
  template class PairFit<2>;
  template class PairFit<3>;
} // namespace Interflux::internal
