#include <interflux/internal/studies/fronts.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// The error in the energy norm, over the window times the latent heat. It
    /// follows from the Galerkin error at a point source, which is 0.13 of the
    /// nodes' spacing times the kink on average.
    constexpr double error_per_window = 0.15;

    /// The flux comes through the phase behind a front. A better conductor
    /// ahead bridges a part of that within the front's cell. This is the error
    /// over the window times the logarithm of their ratio, as Neumann's
    /// solution shows it.
    constexpr double error_per_bridge = 0.5;

    /// u is off its prediction by about the first number of windows when a
    /// front has passed half a node, and wavers by the second.
    constexpr double usual_noise = 7, least_noise = 1;
  } // namespace

  template <int dim>
  Fronts<dim>::Fronts(const Equation<dim> &start, const double tightening)
    : grid(start.grid())
    , noise_per_window(std::max(least_noise, usual_noise * tightening))
    , weighted_errors(grid.owned_parts().size())
  {
    for (Part part = 0; part < weighted_errors.size() && start.about(); ++part)
      ranges.push_back(start.windows()[part].range);
  }

  template <int dim>
  LawTable::Range Fronts<dim>::reach_of(const Equation<dim> &equation,
                                        const Part           part) const
  {
    const auto  &now = equation.windows()[part];
    const double window =
      std::max(now.capacity_window, now.conductivity_window);
    return {std::min(now.range[0], ranges[part][0]) - window,
            std::max(now.range[1], ranges[part][1]) + window};
  }

  template <int dim>
  std::array<double, 2> Fronts<dim>::errors_in(const Equation<dim> &equation,
                                               const Part           part) const
  {
    const auto &now        = equation.windows()[part];
    const auto [low, high] = reach_of(equation, part);
    std::array<double, 2> errors{};
    if (now.capacity_window > 0)
      {
        // This is the share of the latent heat in the energy between the two
        // values.
        const LawTable &law = *equation.tables().capacity(part, 0);
        errors[0] =
          now.capacity_window *
          std::max(0.,
                   1 - std::min(law.value(low), law.value(high)) /
                         law.value((low + high) / 2, (high - low) / 2));
      }
    if (now.conductivity_window > 0)
      {
        const LawTable &law = equation.tables().conductivity(part);
        const auto [least, most] =
          std::minmax({law.value(low), law.value(high)});
        errors[1] = now.conductivity_window * std::max(0., 1 - least / most);
      }
    return errors;
  }

  template <int dim>
  double Fronts<dim>::noise(const Equation<dim> &equation) const
  {
    double largest = 0;
    for (Part part = 0; part < ranges.size(); ++part)
      for (const double error : errors_in(equation, part))
        largest = std::max(largest, error);
    return noise_per_window * Utilities::MPI::max(largest, grid.communicator);
  }

  template <int dim>
  bool Fronts<dim>::is_at_least_noise() const
  {
    return noise_per_window == least_noise;
  }

  template <int dim>
  std::vector<unsigned int>
  Fronts<dim>::materials(const Equation<dim> &equation) const
  {
    std::vector<unsigned int> has_front(grid.materials.size());
    for (Part part = 0; part < ranges.size(); ++part)
      has_front[grid.material_of(part)] |=
        errors_in(equation, part)[0] > 0 ? 1 : 0;
    Utilities::MPI::max(has_front, grid.communicator, has_front);
    return has_front;
  }

  template <int dim>
  Field<dim> Fronts<dim>::without_fronts(const Equation<dim> &equation,
                                         Field<dim>           field) const
  {
    field.multiply([&](const Part part) {
      return part < ranges.size() && errors_in(equation, part)[0] > 0 ? 0. : 1.;
    });
    return field;
  }

  template <int dim>
  void Fronts<dim>::add_step(const Equation<dim> &equation,
                             const Field<dim>    &before,
                             const Field<dim>    &after)
  {
    // An error of the front's place fades in inverse proportion to its way,
    // which grows like the root of the time.
    const unsigned int n = after.basis.size;
    for (Part part = 0; part < ranges.size(); ++part)
      {
        const double gain = std::accumulate(after[part], after[part] + n, 0.) -
                            std::accumulate(before[part], before[part] + n, 0.),
                     weight = std::sqrt(equation.time) * std::abs(gain);
        const auto [of_capacity, of_conductivity] = errors_in(equation, part);
        double error = error_per_window * of_capacity;
        if (of_capacity > 0 && of_conductivity > 0)
          {
            const auto [low, high] = reach_of(equation, part);
            const LawTable &law    = equation.tables().conductivity(part);
            const double    ahead  = law.value(gain > 0 ? low : high),
                         behind    = law.value(gain > 0 ? high : low);
            error += ahead > behind && behind > 0 ?
                       error_per_bridge *
                         equation.windows()[part].conductivity_window *
                         std::log(ahead / behind) :
                       0;
          }
        weighted_errors[part] += weight * error;
        total_weight += weight;
        ranges[part] = equation.windows()[part].range;
      }
  }

  template <int dim>
  std::vector<double> Fronts<dim>::errors() const
  {
    const double total = Utilities::MPI::sum(total_weight, grid.communicator);
    std::vector<double> result = weighted_errors;
    for (double &error : result)
      error = total > 0 ? error / total : 0;
    return result;
  }

  template class Fronts<1>;
  template class Fronts<2>;
  template class Fronts<3>;
} // namespace Interflux::internal
