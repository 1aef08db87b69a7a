#include <interflux/internal/problem/conductors.h>
#include <interflux/internal/studies/conductance_matrix.h>
#include <interflux/internal/studies/effective_conductivity.h>
#include <interflux/internal/studies/load_cases.h>

namespace Interflux::internal
{
  namespace
  {
    /// The volume mean of the conductivity along an @p axis.
    template <int dim>
    double mean_conductivity(const unsigned int                     axis,
                             const typename LoadCases<dim>::Solved &solved)
    {
      double integral = 0;
      for (const Integrals<dim> &material : solved.integrals)
        integral += material.conductivity[axis];
      return integral / solved.system.grid.box_volume();
    }

    /// u is a coordinate plus a periodic part. The mean flux is the energy of
    /// two such fields, which squares their error.
    template <int dim>
    class CellProblems : public LoadCases<dim>
    {
    public:
      using LoadCases<dim>::LoadCases;

      bool prepare(const unsigned int axis, LinearSystem<dim> &system) override
      {
        rise_energy = system.set_mean_gradient(Point<dim>::unit_vector(axis));
        return false;
      }

      DistributedVector start(const unsigned int       axis,
                              const LinearSystem<dim> &system) const override
      {
        const CutGrid<dim> &grid = system.grid;
        DistributedVector   u(system.unknowns().partitioner);
        for (Part part = 0; part < grid.n_parts(); ++part)
          for (unsigned int i = 0; i < system.space.basis.size; ++i)
            u.local_element(system.unknowns().of(part)[i]) =
              grid.shape_of(part).point(
                system.space.basis.nodes.point(i))[axis] -
              grid.bounds().lower_bound(axis);
        return u;
      }

      void record(const unsigned int                     axis,
                  const typename LoadCases<dim>::Solved &solved,
                  Summary                               &summary) override
      {
        const CutGrid<dim> &grid = solved.system.grid;
        const std::size_t   n    = solved.system.unknowns().n_local();
        fields[axis].reinit(solved.u);
        std::copy_n(solved.u.begin(), n, fields[axis].begin());
        loads[axis].assign(solved.system.rhs().begin(),
                           solved.system.rhs().begin() + n);

        const auto entry = [&](const unsigned int other) {
          const double work =
            dot(n, fields[axis].begin(), loads[other].data()) +
            dot(n, fields[other].begin(), loads[axis].data());
          return (solved.solver.energy(fields[other], fields[axis]) -
                  Utilities::MPI::sum(work, grid.communicator) +
                  (other == axis ? rise_energy : 0)) /
                 grid.box_volume();
        };

        // Without a path, the energy is the round-off of the best conductor's.
        const double mean     = mean_conductivity<dim>(axis, solved);
        const double diagonal = entry(axis);
        is_blocked[axis] =
          grid.materials.has_void() &&
          diagonal <
            1e-14 * std::pow(grid.diameter() / grid.cell_size(), 2) * mean;
        record_conductivity(
          dim, axis, is_blocked[axis] ? 0 : diagonal, mean, summary);
        for (const unsigned int other : this->labels)
          if (other < axis)
            summary.effective_conductivity[axis][other] =
              summary.effective_conductivity[other][axis] =
                is_blocked[axis] || is_blocked[other] ? 0 : entry(other);
      }

    private:
      std::array<DistributedVector, dim>   fields;
      std::array<std::vector<double>, dim> loads;
      std::array<bool, dim>                is_blocked{};
      double                               rise_energy = 0;
    };

    /// u is the coordinate on the two faces across one axis.
    template <int dim>
    class BetweenPlates : public LoadCases<dim>
    {
    public:
      using LoadCases<dim>::LoadCases;

      Problem<dim> problem(const unsigned int axis) const override
      {
        Problem<dim> result = this->given;
        for (const unsigned int id : {2 * axis, 2 * axis + 1})
          result.boundary[id] = {BoundaryCondition<dim>::value,
                                 [axis](const Point<dim> &x,
                                        const Tensor<1, dim> &,
                                        Side) { return x[axis]; }};
        return result;
      }

      bool prepare(const unsigned int axis, LinearSystem<dim> &system) override
      {
        if (axis != this->labels[0])
          system.set_boundary(problem(axis));
        return true;
      }

      void record(const unsigned int                     axis,
                  const typename LoadCases<dim>::Solved &solved,
                  Summary                               &summary) override
      {
        const CutGrid<dim>       &grid       = solved.system.grid;
        const Components         &components = solved.system.components();
        std::vector<unsigned int> touches(2 * components.size());
        for (const BoundaryPart &entry : solved.system.boundary())
          if (entry.id / 2 == axis)
            touches[2 * components.of(entry.part) + entry.id % 2] = 1;
        Utilities::MPI::max(touches, grid.communicator, touches);

        bool percolates = false;
        for (std::size_t k = 0; k < components.size(); ++k)
          percolates = percolates || touches[2 * k] + touches[2 * k + 1] == 2;
        record_conductivity(
          dim,
          axis,
          percolates ? solved.totals.boundary_fluxes.at(2 * axis) *
                         grid.bounds().side_length(axis) / grid.box_volume() :
                       0,
          mean_conductivity<dim>(axis, solved),
          summary);
      }
    };

    /// One terminal after another is held at 1, and the others at 0.
    template <int dim>
    class Terminals : public LoadCases<dim>
    {
    public:
      Terminals(const Problem<dim>                    &problem,
                std::vector<unsigned int>              labels,
                const std::vector<Settings::Terminal> &terminals)
        : LoadCases<dim>(problem, std::move(labels))
        , terminals(terminals)
      {}

      Problem<dim> problem(const unsigned int held) const override
      {
        Problem<dim> result = this->given;
        for (unsigned int k = 0; k < terminals.size(); ++k)
          hold_at(terminals[k], k == held ? 1 : 0, result);
        for (auto &conductor : result.floating)
          conductor.total_flux = {};
        return result;
      }

      bool prepare(const unsigned int held, LinearSystem<dim> &system) override
      {
        if (held > 0)
          system.set_boundary(problem(held));
        return false;
      }

      void record(const unsigned int                     held,
                  const typename LoadCases<dim>::Solved &solved,
                  Summary                               &summary) override
      {
        record_conductances(terminals, held, solved.totals, summary);
      }

    private:
      const std::vector<Settings::Terminal> &terminals;
    };
  } // namespace

  template <int dim>
  std::unique_ptr<LoadCases<dim>>
  LoadCases<dim>::create(const Problem<dim> &problem, const Settings &settings)
  {
    if (settings.effective_conductivity == Homogenization::periodic)
      return std::make_unique<CellProblems<dim>>(
        problem, conductivity_axes(dim, settings));
    if (settings.effective_conductivity == Homogenization::plates)
      return std::make_unique<BetweenPlates<dim>>(
        problem, conductivity_axes(dim, settings));

    std::vector<unsigned int> labels(
      std::max<std::size_t>(1, settings.terminals.size()));
    std::iota(labels.begin(), labels.end(), 0);
    if (!settings.terminals.empty())
      return std::make_unique<Terminals<dim>>(
        problem, labels, settings.terminals);
    return std::make_unique<LoadCases>(problem, labels);
  }

  template <int dim>
  DistributedVector LoadCases<dim>::start(unsigned int /*label*/,
                                          const LinearSystem<dim> &system) const
  {
    DistributedVector u(system.unknowns().partitioner);
    std::copy_n(system.lift().begin(), system.unknowns().n_local(), u.begin());
    return u;
  }

  template class LoadCases<1>;
  template class LoadCases<2>;
  template class LoadCases<3>;
} // namespace Interflux::internal
