#include <interflux/internal/solvers/stopping_rule.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// Sums over the uncut cells.
    struct Energies
    {
      /// Of the variation of u within the cells, in each material.
      std::vector<double> variation, n_cells;
      /// Of an error as large as u at one node of each cell.
      double spikes = 0;
    };

    template <int dim>
    Energies energies_of(const LinearSystem<dim> &system,
                         const DistributedVector &u)
    {
      const ElementMatrices &matrices = system.matrices();
      const Unknowns        &unknowns = system.unknowns();
      const unsigned int     n        = unknowns.nodes.per_cell;
      Energies               sums;
      sums.variation = sums.n_cells =
        std::vector<double>(system.grid.materials.size());
      std::vector<double> values(n), spike(n), image, weighted;
      spike[0] = 1;
      const auto add =
        [&](const Part part, const auto &energy, const double spike_energy) {
          for (unsigned int i = 0; i < n; ++i)
            values[i] = u.local_element(unknowns.of(part)[i]);
          const double mean =
            std::accumulate(values.begin(), values.end(), 0.) / n;
          for (double &value : values)
            value -= mean;
          sums.spikes += mean * mean * spike_energy;
          // The energy of a uniform far field would dwarf that round the
          // bodies.
          if (system.grid.is_far(system.grid.cell_of(part)))
            return;
          sums.variation[system.grid.material_of(part)] += energy(values);
          sums.n_cells[system.grid.material_of(part)] += 1;
        };

      for (const auto &group : matrices.alike)
        {
          const auto energy = [&](const std::vector<double> &v) {
            image.assign(n, 0.);
            add_product(1, group.matrix, v.data(), image.data());
            return dot(n, v.data(), image.data());
          };
          for (const Part part : group.parts)
            add(part, energy, group.matrix[0][0]);
        }
      for (const auto &cell : matrices.varying)
        {
          const auto energy = [&](const std::vector<double> &v) {
            image.assign(matrices.tables.rows(), 0.);
            add_product(1, matrices.tables, v.data(), image.data());
            weighted = image;
            matrices.weigh(cell, weighted.data());
            return dot(image.size(), image.data(), weighted.data());
          };
          add(cell.part, energy, energy(spike));
        }

      for (std::vector<double> *list : {&sums.variation, &sums.n_cells})
        Utilities::MPI::sum(*list, system.grid.communicator, *list);
      sums.spikes = Utilities::MPI::sum(sums.spikes, system.grid.communicator);
      return sums;
    }

    /// The energy of round-off, over that of what is rounded.
    constexpr double rounding = 1e-30;

    /// The error in energy is a mean, and the flux error a maximum.
    constexpr double share_of_tolerance = 1e-4;
  } // namespace

  double accepted_solver_error(const Settings &settings)
  {
    return settings.solver_tolerance > 0 ?
             settings.solver_tolerance :
             share_of_tolerance * settings.tolerance;
  }

  template <int dim>
  StoppingRule<dim>::StoppingRule(const LinearSystem<dim> &system,
                                  const Settings          &settings)
    : system(system)
    , settings(settings)
    , depth(std::min(1., 1e6 / system.contrast()))
  {
    set_tolerance(1);
  }

  template <int dim>
  void StoppingRule<dim>::start(const double first_error)
  {
    reference = first = first_error;
    round_off         = depth * rounding * first;
  }

  template <int dim>
  void StoppingRule<dim>::measure(const DistributedVector &solution,
                                  const double             energy)
  {
    reference = std::min(first, std::abs(energy));

    // Transfer, reaction and jumps can hold far more energy than the flux, and
    // behind a resistance a side can hold far less than the other.
    const Energies sums  = energies_of(system, solution);
    const double   total = std::accumulate(
                   sums.variation.begin(), sums.variation.end(), 0.),
                 n_cells = std::accumulate(
                   sums.n_cells.begin(), sums.n_cells.end(), 0.);
    if (!(total > 0))
      return;
    reference = std::min(reference, total);
    round_off = depth * rounding * std::min(first, sums.spikes + total);
    double least_share = 1;
    for (std::size_t side = 0; side < sums.n_cells.size(); ++side)
      if (sums.n_cells[side] > 0)
        least_share = std::min(least_share,
                               sums.variation[side] / reference *
                                 (n_cells / sums.n_cells[side]));
    set_tolerance(std::max(0., least_share));
  }

  template <int dim>
  void StoppingRule<dim>::set_tolerance(const double least_share)
  {
    // Far below the flux error that this grid can reach. A side that is too
    // thin to be measured may hold as little as 1 / contrast of the energy.
    const double       cells = system.grid.diameter() / system.grid.cell_size();
    const unsigned int degree = system.space.basis.degree;
    // A flux error that the user accepts is a reason to stop sooner.
    const double accuracy = std::max(
      std::clamp((degree == 1 ? 1e-2 : 1e-4) * std::pow(cells, -1. - degree),
                 1e-12,
                 1e-9),
      system.grid.has_interface() ? settings.tolerance * share_of_tolerance :
                                    0);
    tolerance =
      settings.solver_tolerance > 0 ?
        settings.solver_tolerance :
        std::max(4e-14 * std::sqrt(depth),
                 accuracy *
                   std::sqrt(std::min(least_share, 1 / system.contrast())));
  }

  template <int dim>
  bool StoppingRule<dim>::is_met(const double error) const
  {
    return error <= std::max(tolerance * tolerance * reference, round_off);
  }

  template <int dim>
  double StoppingRule<dim>::relative(const double error) const
  {
    return std::sqrt(std::abs(error / reference));
  }

  template class StoppingRule<1>;
  template class StoppingRule<2>;
  template class StoppingRule<3>;
} // namespace Interflux::internal
