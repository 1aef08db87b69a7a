#ifndef interflux_internal_studies_scan_steps_h
#define interflux_internal_studies_scan_steps_h

#include <interflux/internal/scans/scan_errors.h>
#include <interflux/internal/studies/scan_nonlinear.h>
#include <interflux/internal/studies/time_integrator.h>

namespace Interflux::internal
{
  /// The equations of the time steps on an image's own grid. Each voxel stores
  /// energy over its whole volume, by the capacity at its centre.
  class VoxelSteps : public TimeEquations<VoxelValues>
  {
  public:
    /// Enters the totals of a field in a summary.
    using Describe = std::function<void(const Scans::ScanField &, Summary &)>;

    /// The @p system must outlive this, and hold the network of the @p initial
    /// values.
    VoxelSteps(ScanSystem                        &system,
               std::shared_ptr<const VoxelValues> initial,
               Describe                           describe);

    std::shared_ptr<const VoxelValues> initial_values() const override
    {
      return initial;
    }

    VoxelValues combine(const std::vector<double> &factors,
                        const Past                &past) const override;

    Span span(const VoxelValues &u) const override
    {
      const auto [least, greatest] = system.span_of(u.u);
      return {least, greatest};
    }

    double size_of(const VoxelValues change) const override
    {
      return system.size_of(change);
    }

    bool begin_step(const StepControl::Step &step,
                    double                   time,
                    const Past              &past,
                    double                   range) override;

    std::shared_ptr<const VoxelValues> solve(const VoxelValues &guess,
                                             double reduction) override;

    std::pair<std::shared_ptr<const VoxelValues>, NonlinearResult>
    iterate(const VoxelValues                        &prediction,
            const std::shared_ptr<const VoxelValues> &last,
            const NonlinearGoal                      &goal) override;

    void accept(const VoxelValues &u, Summary &summary) override;

    double carry_error(const StepControl::Step &step,
                       const VoxelValues       &u,
                       const Past              &past,
                       double                   reduction) override;

    /// The integral of c |u - u(0)| for the last solution.
    double moved_energy() const;

    /// Add the errors that the steps have left to the estimates in the @p
    /// summary of the last solution, when fields are due.
    void add_errors(Summary &summary) const;

    /// The last solution. When fields are due, it has ScanField::storing.
    Scans::ScanField field;

  private:
    /// The integral of the capacity times `value(voxel)`.
    template <typename Value>
    double integral_of(const Value &value) const;

    /// The integral of f - q u.
    double source() const;

    Scans::LinearTerms terms() const;

    std::shared_ptr<const VoxelValues> solution() const;

    ScanSystem                              &system;
    const std::shared_ptr<const VoxelValues> initial;
    const Describe                           describe;

    Scans::Accumulation           accumulation;
    std::optional<VoxelEquations> equations; ///< Of a nonlinear step.
    double range = 0; ///< That its changes count against.

    /// The exact steps' u less the past values, the latest first. One digit of
    /// them is enough, so floats suffice.
    std::deque<Scans::LargeArray<float>> errors;

    /// When fields are due, the totals of u with its error put right.
    Summary corrected;
  };
} // namespace Interflux::internal

#endif
