#ifndef interflux_internal_solvers_smoother_h
#define interflux_internal_solvers_smoother_h

#include <interflux/internal/solvers/matrix_free_operator.h>

namespace Interflux::internal
{
  /// Chebyshev iteration on the unknowns of one region.
  class Smoother
  {
  public:
    /// Adds an approximate inverse times its first argument to its second.
    using Inverse =
      std::function<void(const DistributedVector &, DistributedVector &)>;

    /// It damps eigenvalues above the largest over @p range.
    Smoother(const MatrixFreeOperator  &matrix,
             MatrixFreeOperator::Region region,
             Inverse                    inverse,
             unsigned int               steps,
             double                     range);

    /**
     * Collective: find that eigenvalue from @p n_probes products. Call it
     * first. The covariance of @p noise must be the inverse, so that the modes
     * of a poor conductor or a sliver count like any other.
     */
    void calibrate(const DistributedVector &noise, unsigned int n_probes);

    /// Collective: improve @p solution, and keep @p residual up to date.
    void smooth(DistributedVector &solution, DistributedVector &residual) const;

  private:
    double largest_eigenvalue(const DistributedVector &noise,
                              unsigned int             n_probes) const;

    /// Call @p f with each owned index of the region.
    template <typename F>
    void for_region(const F &f) const;

    const MatrixFreeOperator                          &matrix;
    const MatrixFreeOperator::Region                   region;
    const Inverse                                      inverse;
    const unsigned int                                 steps;
    const double                                       range;
    std::vector<std::pair<unsigned int, unsigned int>> ranges;
    double                                             upper = 0;
    mutable DistributedVector                          update;
  };
} // namespace Interflux::internal

#endif
