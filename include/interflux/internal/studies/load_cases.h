#ifndef interflux_internal_studies_load_cases_h
#define interflux_internal_studies_load_cases_h

#include <interflux/internal/analysis/totals.h>
#include <interflux/internal/solvers/system_solver.h>

#include <memory>

namespace Interflux::internal
{
  /**
   * The solves that a study makes on one grid, and what it reads from them.
   * They share the cells' matrices, and differ in their boundary conditions or
   * their mean gradient. This base class is the problem as it was given.
   */
  template <int dim>
  class LoadCases
  {
  public:
    /// The study that @p settings ask for. Both arguments must outlive it.
    static std::unique_ptr<LoadCases> create(const Problem<dim> &problem,
                                             const Settings     &settings);

    /// One case for each of the @p labels, such as an axis.
    LoadCases(const Problem<dim> &problem, std::vector<unsigned int> labels)
      : labels(std::move(labels))
      , given(problem)
    {}

    virtual ~LoadCases() = default;

    /// With the conditions of one case.
    virtual Problem<dim> problem(unsigned int /*label*/) const
    {
      return given;
    }

    /// Collective: change @p system from the last case to this one. Returns
    /// whether its matrix has changed.
    virtual bool prepare(unsigned int /*label*/, LinearSystem<dim> & /*system*/)
    {
      return false;
    }

    /// The complete vector that the solver starts from.
    virtual DistributedVector start(unsigned int             label,
                                    const LinearSystem<dim> &system) const;

    /// A case that has been solved.
    struct Solved
    {
      const LinearSystem<dim>           &system;
      const SystemSolver<dim>           &solver;
      const DistributedVector           &u;
      const std::vector<Integrals<dim>> &integrals;
      const Summary                     &totals;
    };

    /// Collective: add the results of a case to @p summary.
    virtual void record(unsigned int /*label*/,
                        const Solved & /*solved*/,
                        Summary & /*summary*/)
    {}

    const std::vector<unsigned int> labels;

  protected:
    const Problem<dim> &given;
  };
} // namespace Interflux::internal

#endif
